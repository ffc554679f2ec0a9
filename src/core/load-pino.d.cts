export function loadPino(): typeof import('pino')
