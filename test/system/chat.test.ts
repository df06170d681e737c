import { expect, onTestFinished, test } from 'vitest';
import { startChat } from '../examples/support';
import { httpServer } from '../server/support';
import { launchChromium } from '../support/chromium';

const MARKUP = '<img src=x onerror="document.title=1"> & <b>grüße</b>';

test('two tabs chat, their text stays text, another site is kept out, and a tab returns after a restart', async () => {
  const { url, stop } = await startChat();
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const join = async () => {
    const page = await browser.newPage();
    await page.goto(url);
    await page.getByText('joined').waitFor();
    return page;
  };
  const [first, second] = [await join(), await join()];

  await second.getByLabel('Message').fill(MARKUP);
  await second.getByRole('button', { name: 'Send' }).click();
  await first.getByText('grüße').waitFor();
  await first.getByLabel('Message').fill('Hello');
  await first.keyboard.press('Enter');
  await second.getByText('Hello').waitFor();

  const other = await httpServer((_request, response) => response.end('another site'));
  await second.goto(`http://127.0.0.1:${other.port}/`);
  const outcome = await second.evaluate(
    (address) =>
      new Promise((resolve) => {
        const socket = new WebSocket(address);
        socket.onopen = socket.onerror = ({ type }) => resolve(type);
      }),
    `${url.replace('http', 'ws')}chat`,
  );
  expect(outcome).toBe('error');
  await second.close();

  await first.getByText('left').waitFor();
  expect(await first.locator('#log p').allTextContents()).toEqual([
    'Guest 1 joined',
    'Guest 2 joined',
    `Guest 2 ${MARKUP}`,
    'Guest 1 Hello',
    'Guest 2 left',
  ]);
  expect([await first.locator('img').count(), await first.title()]).toEqual([0, 'framewire chat']);

  expect(await stop()).toBe(0);
  await first.getByText('Disconnected (1001)').waitFor();
  await startChat(new URL(url).port);
  await first.getByText('Guest 1 joined').nth(1).waitFor();
});
