// The last lines of a file or of standard input, in bounded memory: tail.js COUNT [FILE [ENCODING]]
import { createReadStream } from 'node:fs'
import { lines, Ring } from 'ringlet'

async function tail([count = '10', path = '-', encoding]: string[]): Promise<void> {
  const last = new Ring<string>(Number(count))
  for await (const line of lines(path === '-' ? process.stdin : createReadStream(path), { encoding })) last.push(line)
  process.stdout.write(last.map((line) => `${line}\n`).join(''))
}

tail(process.argv.slice(2)).catch((error: Error) => {
  console.error(`tail: ${error.message}`)
  process.exitCode = 1
})
