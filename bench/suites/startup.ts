// What ringlet adds to the start of a fresh process, timed inside it.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inFreshProcesses } from '../fresh'
import type { Case, Contender } from '../harness'

function writeEmptyPackage(): void {
  const folder = join(__dirname, '../node_modules/empty')
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "exports": { "import": "./index.mjs", "require": "./index.cjs" } }')
  for (const name of ['index.mjs', 'index.cjs']) writeFileSync(join(folder, name), '')
}

function timed(extension: 'cjs' | 'mjs', code: string): Contender {
  return () => {
    writeEmptyPackage()
    return inFreshProcesses(extension, code)()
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
  { ...each, title: 'require ringlet/portable', ringlet: timed('cjs', `require('ringlet/portable')`) },
  {
    ...each,
    title: 'require, and make a TypedRing, which loads the binary',
    ringlet: timed('cjs', `new (require('ringlet').TypedRing)(Float64Array, 8)`),
  },
]
