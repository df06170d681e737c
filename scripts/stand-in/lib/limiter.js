throw new Error('framewire stands in for ws here, and has no lib/limiter.js');
