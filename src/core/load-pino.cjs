// Most apps bring a logger of their own.
// It is CommonJS, since only `require` loads a package on demand at once, in a way that bundlers can follow.
exports.loadPino = () => require('pino')
