// Has recheck look for a regular expression in src/ that is not linear.
import { readdirSync, readFileSync } from 'node:fs'
import { check } from 'recheck'
import ts from 'typescript'

const SOURCE = new URL('../../src/', import.meta.url)

/** With no clock and a fixed seed, the verdict is the same on any machine. */
const PARAMETERS = { randomSeed: 1, timeout: null, attackTimeout: null, incubationTimeout: null, seedingTimeout: null }

/** The expressions that are made at run time, by their first argument, each with why it needs no check. */
const CONSTRUCTED = new Map([
  ['core/schema/ajv.ts pattern', "It is the `pattern` of the app's own schema"],
  ['core/schema/ajv.ts `"(${Object.getOwnPropertyNames(Object.prototype).join(\'|\')})"`', 'It is a list of words'],
  ['core/schema/keywords.ts `^${UUID_DIGITS}$`', 'It has no loop'],
])

/** Each of these must fail, or the check has stopped working. */
const KNOWN_BAD = ['/^(a+)+$/', '/\\s+$/', 'new RegExp(text)', 'RegExp(text)']

export async function checkExpressions(): Promise<string[]> {
  // Left to itself, recheck would use Java where there is one. It has a binary for most platforms, and JavaScript.
  process.env.RECHECK_BACKEND = process.platform === 'linux' && process.arch === 'x64' ? 'native' : 'pure'

  const failures: string[] = []
  for (const code of KNOWN_BAD) {
    const [found] = expressionsIn('bad.ts', code)
    if (!found || !(await faultOf(found))) failures.push(`${code} was not found to be at fault`)
  }
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'))
  const all = files.sort().flatMap((file) => expressionsIn(file, readFileSync(new URL(file, SOURCE), 'utf8')))
  for (const expression of all) {
    const fault = await faultOf(expression)
    if (fault) failures.push(`src/${expression.file}:${expression.line}: ${expression.text} ${fault}`)
  }
  console.log(`${all.length} regular expressions`)
  return failures
}

interface Expression {
  file: string
  line: number
  /** A literal, or the first argument of `RegExp`. */
  text: string
  isLiteral: boolean
}

function expressionsIn(file: string, code: string): Expression[] {
  const source = ts.createSourceFile(file, code, ts.ScriptTarget.Latest, true)
  const found: Expression[] = []
  function visit(node: ts.Node): void {
    const line = source.getLineAndCharacterOfPosition(node.getStart()).line + 1
    if (ts.isRegularExpressionLiteral(node)) found.push({ file, line, text: node.text, isLiteral: true })
    if ((ts.isNewExpression(node) || ts.isCallExpression(node)) && node.expression.getText() === 'RegExp') {
      found.push({ file, line, text: node.arguments?.[0]?.getText() ?? '', isLiteral: false })
    }
    ts.forEachChild(node, visit)
  }
  visit(source)
  return found
}

async function faultOf({ file, text, isLiteral }: Expression): Promise<string | undefined> {
  if (!isLiteral) return CONSTRUCTED.has(`${file} ${text}`) ? undefined : 'cannot be checked; write it as a literal'
  const end = text.lastIndexOf('/')
  const result = await check(text.slice(1, end), text.slice(end + 1), PARAMETERS)
  if (result.status === 'safe') return undefined
  if (result.status === 'unknown') return `could not be checked (${result.error.kind})`
  return `is ${result.complexity.summary} on ${result.attack.pattern}`
}
