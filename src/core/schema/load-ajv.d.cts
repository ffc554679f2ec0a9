export function loadAjv(): typeof import('ajv/dist/2020.js')
export function loadFormats(): typeof import('ajv-formats')
