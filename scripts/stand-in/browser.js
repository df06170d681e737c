module.exports = require('./dist/no-browser.js');
