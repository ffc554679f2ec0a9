// Only a few charsets need it.
// It is CommonJS, since only `require` loads a package on demand at once, in a way that bundlers can follow.
exports.loadIconv = () => require('iconv-lite')
