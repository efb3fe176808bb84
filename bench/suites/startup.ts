// What ringlet adds to the start of a fresh process, timed inside it.
import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Case, Contender } from '../harness'

const PROCESSES = 15

function writeEmptyPackage(): void {
  const folder = join(__dirname, 'node_modules/empty')
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "exports": { "import": "./index.mjs", "require": "./index.cjs" } }')
  for (const name of ['index.mjs', 'index.cjs']) writeFileSync(join(folder, name), '')
}

/** The median of several processes. */
function timed(extension: 'cjs' | 'mjs', code: string): Contender {
  return () => {
    writeEmptyPackage()
    const path = join(__dirname, `startup-probe-${process.pid}.${extension}`)
    const clock = 'process.hrtime.bigint()'
    writeFileSync(path, `const start = ${clock}\n${code}\nconst end = ${clock}\nconsole.log(Number(end - start))`)
    const once = (): number => Number(execFileSync(process.execPath, [path]))
    return () => Float64Array.from({ length: PROCESSES }, once).sort()[PROCESSES >> 1]
  }
}

const each = { units: 1, unit: 'process', selfTimed: true }

function loading(title: string, extension: 'cjs' | 'mjs', code: (name: string) => string): Case {
  const reference = { 'an empty package': timed(extension, code('empty')) }
  return { ...each, title, ringlet: timed(extension, code('ringlet')), reference }
}

export const startup: Case[] = [
  loading('require', 'cjs', (name) => `require('${name}')`),
  loading('import', 'mjs', (name) => `await import('${name}')`),
  { ...each, title: 'require, and make a Ring', ringlet: timed('cjs', `new (require('ringlet').Ring)(8)`) },
  {
    ...each,
    title: 'require, and make a TypedRing, which loads the binary',
    ringlet: timed('cjs', `new (require('ringlet').TypedRing)(Float64Array, 8)`),
  },
]
