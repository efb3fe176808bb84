// What ringlet adds to the start of a fresh process, timed inside it.
import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Case, Contender } from '../harness'

const PROCESSES = 15

/** `rank` picks among the sorted times of several processes. */
function timed(extension: 'cjs' | 'mjs', code: string, rank: number): Contender {
  return () => {
    const empty = join(__dirname, 'node_modules/empty')
    mkdirSync(empty, { recursive: true })
    writeFileSync(join(empty, 'package.json'), '{ "exports": "./index.js" }')
    writeFileSync(join(empty, 'index.js'), '')
    const path = join(__dirname, `startup-probe.${extension}`)
    const clock = 'process.hrtime.bigint()'
    writeFileSync(path, `const start = ${clock}\n${code}\nconst end = ${clock}\nconsole.log(Number(end - start))`)
    return () =>
      Float64Array.from({ length: PROCESSES }, () => Number(execFileSync(process.execPath, [path]))).sort()[rank]
  }
}

function loading(title: string, extension: 'cjs' | 'mjs', code: (name: string) => string, rank: number): Case {
  const beside = { 'an empty package': timed(extension, code('empty'), rank) }
  return { title, units: 1, unit: 'process', selfTimed: true, ringlet: timed(extension, code('ringlet'), rank), beside }
}

export const startup: Case[] = [
  ...Object.entries({ fastest: 0, median: PROCESSES >> 1 }).flatMap(([which, rank]) => [
    loading(`require, ${which} of ${PROCESSES}`, 'cjs', (name) => `require('${name}')`, rank),
    loading(`import, ${which} of ${PROCESSES}`, 'mjs', (name) => `await import('${name}')`, rank),
  ]),
]
