// Records as the command prints them.
import { Buffer, isUtf8 } from 'node:buffer'
import type { FileRecord } from '../../index'

const FEED = Buffer.from('\n')
const CHUNK_SIZE = 64 * 1024
const CONTROLS = /[^\P{Cc}\n\t]/gu

/** A record can hold anything, and a terminal would obey it. The escapes are valid in JSON too. */
const escape = (text: string): string =>
  text.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`)

function asJson({ sequence, value }: FileRecord<Buffer>): Buffer {
  const data = isUtf8(value) ? { text: value.toString() } : { base64: value.toString('base64') }
  return Buffer.from(JSON.stringify({ sequence, ...data }))
}

export class Output {
  #parts: Buffer[] = []
  #size = 0

  constructor(readonly json: boolean) {}

  get isFull(): boolean {
    return this.#size >= CHUNK_SIZE
  }

  add(record: FileRecord<Buffer>): void {
    const line = this.json ? asJson(record) : record.value
    this.#parts.push(process.stdout.isTTY ? Buffer.from(escape(line.toString())) : line)
    if (line.at(-1) !== FEED[0]) this.#parts.push(FEED)
    this.#size += line.length + 1
  }

  /** Waits for whoever reads it, so that memory stays flat. */
  flush(): Promise<unknown> {
    const chunk = Buffer.concat(this.#parts.splice(0))
    this.#size = 0
    return new Promise((resolve) => process.stdout.write(chunk, resolve))
  }
}
