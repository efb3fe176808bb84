// Runs the code that the manual and the reference show.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './programs'

const AsyncFunction = (async () => {}).constructor

export const textOf = (path) => readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n')

const withoutTypes = (code) => require('esbuild').transformSync(code, { loader: 'ts' }).code

/** A block sees only what it imports, and `given`. Returns how many `// =>` lines held. */
export async function run(code, given = {}, isTypeScript = false) {
  let held = 0
  const expect = (actual, expected) => assert.deepEqual(actual, expected) ?? held++
  const marked = code
    .replace(/^import (\{.*\}) from ('.*')/gm, 'const $1 = require($2)')
    .replace(/^(.*) \/\/ => (.*)$/gm, ';expect($1, $2)')
  const body = isTypeScript ? withoutTypes(marked) : marked
  const scope = { require, expect, ...given }
  await new AsyncFunction(...Object.keys(scope), body)(...Object.values(scope))
  return held
}

/** The `@example` of each class and function of a declaration file, by its name; undefined where there is none. */
export function examplesOf(path) {
  const declarations = textOf(path).matchAll(
    /^(?: \* @example\n \* ```js\n((?: \*.*\n)*?) \* ```\n \*\/\n)?export (?:class|const|function) (\w+)/gm,
  )
  return Object.fromEntries(Array.from(declarations, ([, code, name]) => [name, code?.replace(/^ \* ?/gm, '')]))
}
