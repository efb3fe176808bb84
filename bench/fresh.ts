// Work that a process can do only once, such as loading a package, timed inside fresh processes.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Contender } from './harness'

/** Each pass starts one process, which runs `setUp` and then times `code`. Its figure is for one of `units`. */
export function inFreshProcesses(extension: 'cjs' | 'mjs', code: string, { setUp = '', units = 1 } = {}): Contender {
  return () => {
    const path = join(__dirname, `probe-${process.pid}.${extension}`)
    const clock = 'process.hrtime.bigint()'
    const lines = [setUp, `const start = ${clock}`, code, `const end = ${clock}`, 'console.log(Number(end - start))']
    writeFileSync(path, lines.join('\n'))
    return () => Number(execFileSync(process.execPath, [path])) / units
  }
}
