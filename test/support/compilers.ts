import { join } from 'node:path'
import ts from 'typescript'
import { run, TSC } from './programs.js'

/** Parsing the declarations of the packages is most of what TypeScript 5 has to do, so its programs share them. */
const parsed = new Map()

/** Checks the project in `folder` with TypeScript 5. */
export function compileWith5(folder, overrides = {}) {
  const { config } = ts.readConfigFile(join(folder, 'tsconfig.json'), ts.sys.readFile)
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, folder, overrides)
  const host = ts.createCompilerHost(options)
  const parse = host.getSourceFile
  // As `tsc` has it. The API's default parses every comment of every package.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors
  host.getCurrentDirectory = () => folder
  host.getSourceFile = (name, ...rest) => {
    if (!parsed.has(name)) parsed.set(name, parse(name, ...rest))
    return parsed.get(name)
  }
  const program = ts.createProgram(fileNames, options, host)
  const errors = ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)
  return { errors, instantiations: program.getInstantiationCount() }
}

export const forgetParsed = () => parsed.clear()

export async function compileWith7(folder, overrides = {}) {
  const flags = Object.entries(overrides).flatMap(([name, value]) => [`--${name}`, String(value)])
  const { code, stdout, stderr } = await run(process.execPath, [
    TSC,
    '-p',
    folder,
    '--singleThreaded',
    '--extendedDiagnostics',
    ...flags,
  ])
  const instantiations = Number(/Instantiations:\s+(\d+)/.exec(stdout)?.[1])
  return { errors: code === 0 ? '' : `exit ${code}: ${stdout}${stderr}`, instantiations }
}

export const COMPILERS = [
  ['TypeScript 5', compileWith5],
  ['TypeScript 7', compileWith7],
]
