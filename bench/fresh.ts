// Work that a process can do only once, such as loading a package, timed inside fresh processes.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { measured, type Contender } from './harness'

let probes = 0

const CLOCK = 'process.hrtime.bigint()'

/** Each pass starts one process, which runs `setUp` and then `code`. Its figure is the rise of `gauge`, for one of `units`. */
export function inFreshProcesses(
  extension: 'cjs' | 'mjs',
  code: string,
  { setUp = '', units = 1, gauge = CLOCK, checksum = '0' } = {},
): Contender {
  return () => {
    const path = join(__dirname, `probe-${process.pid}-${probes++}.${extension}`)
    const lines = [
      setUp,
      `const start = ${gauge}`,
      code,
      `const end = ${gauge}`,
      `console.log(JSON.stringify([Number(end - start), ${checksum}]))`,
    ]
    writeFileSync(path, lines.join('\n'))
    return () => {
      const [rise, sum] = JSON.parse(String(execFileSync(process.execPath, [path]))) as number[]
      return measured(rise / units, sum)
    }
  }
}
