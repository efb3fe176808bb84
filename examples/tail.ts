// The last lines of a file or of standard input, in bounded memory: tail.js COUNT [FILE [ENCODING]]
import { openSync, readSync } from 'node:fs'
import { ByteRing, Ring, type TextEncoding } from 'ringlet'

const LONGEST_LINE = 64 * 1024 * 1024

function tail(file: number, count: number, encoding?: TextEncoding): string {
  const bytes = new ByteRing(LONGEST_LINE)
  const lines = new Ring<string>(count)
  for (let size = -1; size !== 0;) {
    size = readSync(file, bytes.claim(Math.min(bytes.free, 65_536))!)
    bytes.commit(size)
    if (bytes.length < 2 && !encoding) continue
    encoding ??= bytes.peekUInt16BE() === 0xfffe ? 'utf16le' : 'utf8'
    for (const line of bytes.readLines(encoding)) lines.push(`${line}\n`)
  }
  const unended = bytes.readText(encoding)
  if (unended) lines.push(unended)
  const text = lines.toArray().join('')
  if (!bytes.isEmpty || text.includes('\uFFFD') || text.includes('\0')) {
    throw new Error(`the text is not ${encoding ?? 'utf8'}; name its encoding (latin1 or utf16le) after the file`)
  }
  return text
}

const [count = '10', path = '-', encoding] = process.argv.slice(2)
try {
  process.stdout.write(tail(path === '-' ? 0 : openSync(path, 'r'), Number(count), encoding as TextEncoding))
} catch (error) {
  console.error(`tail: ${(error as Error).message}`)
  process.exitCode = 1
}
