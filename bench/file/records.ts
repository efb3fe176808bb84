import { join } from 'node:path'

export const TEXT = `${'GET /items/12345 200 '.repeat(7).slice(0, 127)}\n`
export const BYTES: Buffer = Buffer.from(TEXT)
export const CAPACITY = 2 ** 24

/** In nanoseconds, and the same in every process. */
export const clock = (): number => Number(process.hrtime.bigint())

let files = 0

/** bench/main.ts makes the folder, on the project's own disk, and empties it after each round. */
export const SCRATCH: string = join(__dirname, '../../../target/bench-files')
export const newPath = (): string => join(SCRATCH, `${process.pid}-${files++}`)
