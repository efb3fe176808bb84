// What ringlet adds to the start of a fresh process, timed inside it.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Case } from '../harness'

function timed(title: string, extension: 'cjs' | 'mjs', code: string): Case {
  return {
    title,
    units: 1,
    unit: 'process',
    selfTimed: true,
    ringlet: () => {
      const path = join(__dirname, `startup-probe.${extension}`)
      writeFileSync(
        path,
        `const start = process.hrtime.bigint()\n${code}\nconst end = process.hrtime.bigint()\nconsole.log(Number(end - start))`,
      )
      return () => Number(execFileSync(process.execPath, [path]))
    },
  }
}

export const startup: Case[] = [
  timed('require (the target is under 10 ms)', 'cjs', "require('ringlet')"),
  timed('import (the same)', 'mjs', "await import('ringlet')"),
  timed(
    'require, and a first TypedRing, which loads the binary',
    'cjs',
    "new (require('ringlet').TypedRing)(Float64Array)",
  ),
]
