// `writable` with `lines`, and after its ring has closed.
import test from 'ava'
import { isUtf8 } from 'node:buffer'
import { once } from 'node:events'
import { newPath, newRing, recordsOf, texts } from '../support/files'
import { node, root } from '../support/programs'
import { seeded } from '../support/storage'

const run = (code, path) =>
  node(
    ['-e', `const ring = require('ringlet').FileRing.open(process.argv.at(-1), { capacity: 2 ** 16 })\n${code}`, path],
    {
      cwd: root,
    },
  )

test('each line is one record, however the chunks are cut and their memory is reused', async (t) => {
  const random = seeded(1)
  const lines = Array.from(
    { length: 300 },
    (_, i) => `${'é😀\r'.repeat(Math.floor(random() ** 3 * 40))}${i % 7 || ''}\n`,
  )
  const bytes = Buffer.from(`${lines.join('')}no end`)
  for (const longest of [1, 7, 500, bytes.length]) {
    const ring = newRing()
    const stream = ring.writable({ lines: true })
    for (let start = 0, end; start < bytes.length; start = end) {
      const chunk = Buffer.from(bytes.subarray(start, (end = start + Math.ceil(random() * longest))))
      stream.write(chunk)
      chunk.fill(0)
    }
    t.is(ring.next, lines.length)
    await once(stream.end(), 'close')
    const values = recordsOf(ring.path).map(({ value }) => String(value))
    t.deepEqual(values, [...lines, 'no end'])
    ring.close()
  }
})

test('a long line is stored as it reaches maxRecordSize, between characters', (t) => {
  for (const start of ['', 'a', 'ab', 'abc']) {
    const ring = newRing()
    const [stream, line] = [ring.writable({ lines: true }), `${start}${'😀'.repeat(9000)}`]
    stream.write(line)
    t.is(ring.next, 2)
    stream.write('\nnext\n')
    const values = recordsOf(ring.path).map(({ value }) => value)
    t.true(values.every(isUtf8) && values.slice(0, 2).every(({ length }) => length >= ring.maxRecordSize - 3))
    t.deepEqual([values.length, values.join('')], [4, `${line}\nnext\n`])
    ring.close()
  }
})

test('the start of a line is stored when the ring closes, the stream is destroyed or the process exits', async (t) => {
  const ring = newRing()
  const [one, other] = [ring.writable({ lines: true }), ring.writable({ lines: true })]
  one.write('closed')
  other.write('destroyed')
  other.destroy()
  ring.close()
  t.deepEqual([texts(ring.path), ring.synced], [['0:destroyed', '1:closed'], 2])

  const path = newPath()
  const code = `const stream = ring.writable({ lines: true })
    process.on('exit', () => stream.write('in a listener'))
    stream.write('exited')
    process.exit()`
  await run(code, path)
  t.deepEqual(texts(path), ['0:exited', '1:in a listener'])
})

test('lines that have no room are counted, and a bad option is refused', (t) => {
  const ring = newRing({ overflow: 'reject' })
  ring.writable({ lines: true }).write(`${'a'.repeat(16_000)}\n`.repeat(7))
  t.deepEqual([ring.next, ring.dropped], [4, 3])
  t.throws(() => ring.writable({ lines: 'yes' }), { name: 'TypeError', message: /lines/ })
  ring.close()
})

for (const lines of [false, true]) {
  test(`a line after the ring has closed warns once, and is counted (lines: ${lines})`, async (t) => {
    const code = `const [stream, warnings] = [ring.writable({ lines: ${lines} }), []]
      process.on('warning', ({ message }) => warnings.push(message))
      ring.close()
      stream.write('late\\n')
      setTimeout(() => stream.write('later'), 5)
      process.on('exit', () => console.log(JSON.stringify([ring.dropped, ...warnings])))`
    const [dropped, ...warnings] = JSON.parse(await run(code, newPath()))
    t.deepEqual([dropped, warnings.length], [2, 1])
    t.regex(warnings[0], /is closed.*dropped/)
  })
}
