// TypeBox's registries of formats. Both packages are optional, and are loaded only for a format that headgate lacks.
// Each `require` stands directly in a `try`, which tells a bundler that its package may be missing.
const path = require('node:path')

/** `@sinclair/typebox` has two builds, each with a registry of its own. This is the one that an app imports. */
function sinclairAsEsm() {
  try {
    // Node resolves a name for `import` only inside an ES module, and one that imports an optional package would stop
    // a bundler. A bundle has no such file, and does without.
    const { resolve } = require
    return require(path.join(resolve('@sinclair/typebox'), '../../esm/index.mjs')).FormatRegistry
  } catch {
    return undefined
  }
}

function sinclairAsCommonJs() {
  try {
    return require('@sinclair/typebox').FormatRegistry
  } catch {
    return undefined
  }
}

function typebox() {
  try {
    return require('typebox/format')
  } catch {
    return undefined
  }
}

exports.registryLoaders = [sinclairAsEsm, sinclairAsCommonJs, typebox]
