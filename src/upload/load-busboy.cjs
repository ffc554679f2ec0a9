// Only a form needs it.
// It is CommonJS, since only `require` loads a package on demand at once, in a way that bundlers can follow.
exports.loadBusboy = () => require('@fastify/busboy')
