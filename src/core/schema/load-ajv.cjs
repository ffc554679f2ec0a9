// The first schema needs them, and a process that only publishes or throws an HttpError has none.
// It is CommonJS, since only `require` loads a package on demand at once, in a way that bundlers can follow.
exports.loadAjv = () => require('ajv/dist/2020.js')
exports.loadFormats = () => require('ajv-formats')
