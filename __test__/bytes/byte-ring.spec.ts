// ByteRing on each storage, at every start offset.
import test from 'ava'
import { deepEqual, equal, ok } from 'node:assert/strict'
import { open, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { ByteRing, RecordRing, TypedRing } from 'ringlet'
import { when } from '../support/conditions'
import { byteRing } from '../support/bytes'
import { addon, storeOf } from '../support/internal'
import { nativeLinux, temporaryFolder } from '../support/programs'
import { atEveryOffset, detach, fails, place, STORAGES, using } from '../support/storage'

const bytes = (...values) => Buffer.from(values)
const utf16 = (text) => Buffer.from(text, 'utf16le')
const OVERWRITE = { overflow: 'overwrite' }

function row(title, body) {
  for (const storage of STORAGES) {
    test.serial(`${title} (${storage})`, (t) =>
      atEveryOffset(t, storage, (place) =>
        body((capacity, data = '', options = {}) => {
          const ring = place(byteRing(storage, capacity, options))
          // Or the write would avoid wrapping.
          const { lent } = storeOf(ring)
          storeOf(ring).lent = false
          ring.write(data)
          storeOf(ring).lent = lent
          return ring
        }),
      ),
    )
  }
}

row('WvStreams: peek back and unget', (make) => {
  const ring = make(4, bytes(1, 2, 3, 4))
  ring.read(2)
  deepEqual([ring.peek(3, -2), ring.peekView(3, -2), ring.peekUInt8(-1)], [bytes(1, 2, 3), bytes(1, 2, 3), 2])
  ring.read(1)
  ring.unread(2)
  deepEqual([ring.history, ring.peek()], [1, bytes(2, 3, 4)])
  fails(() => ring.unread(2), 'ERR_OUT_OF_RANGE', /count.*got 2/)
  fails(() => ring.peek(1, -2), 'ERR_OUT_OF_RANGE', /offset.*got -2/)
  ring.write(bytes(5))
  equal(ring.history, 0)
})

row('WvStreams: poke and unalloc', (make) => {
  const ring = make(16, bytes(1, 2, 3))
  ring.poke(2, bytes(8, 9))
  ring.unwrite(1)
  deepEqual(ring.read(), bytes(1, 2, 8))
  const full = make(2, bytes(1, 2))
  full.poke(0, bytes(7))
  fails(() => full.poke(1, bytes(5, 6)), 'ERR_RING_FULL')
  deepEqual(full.read(), bytes(7, 2))
})

row('WvStreams: strchr, match, notmatch and merge', (make) => {
  const ring = make(8, 'aab;c')
  deepEqual([ring.indexOf(';'), ring.span('ab'), ring.spanNot(';')], [3, 3, 3])
  const other = make(4, 'x', { overflow: 'reject' })
  deepEqual([other.moveFrom(ring), other.toString(), ring.toString()], [3, 'xaab', ';c'])
})

row('text survives the end of storage and any chunking', (make) => {
  equal(make(8, '😀é\n').readLine(), '😀é')
  for (const [encoding, data] of [
    ['utf8', Buffer.from('\uFEFF😀é\n')],
    ['utf16le', utf16('\uFEFF😀é\n')],
  ]) {
    const [text, lines] = [make(12), make(12)]
    const pieces = [...data].map((byte) => text.writeUInt8(byte) && text.readText(encoding))
    deepEqual(pieces.filter(Boolean), ['😀', 'é', '\n'])
    deepEqual(
      [...data].flatMap((byte) => lines.writeUInt8(byte) && lines.readLines(encoding)),
      ['😀é'],
    )
  }
})

row('a delimiter is found across writes and the end of storage', (make) => {
  const ring = make(6, 'ab\r')
  equal(ring.readUntil('\r\n'), undefined)
  ring.write('\ncd')
  deepEqual([ring.indexOf('\r\n'), ring.readUntil('\r\n'), ring.toString()], [2, Buffer.from('ab'), 'cd'])
})

row('read copies, and views survive reading', (make) => {
  const ring = make(6, 'abcdef')
  const copy = ring.read(2)
  const views = [ring.readView(1), ring.peekView(2, 1), ring.readView()]
  equal(views.join(), 'c,ef,def')
  ring.write('uvwxyz')
  equal(copy.toString(), 'ab')
})

row('a view can be written back into its ring', (make) => {
  const ring = make(6, 'abcde', OVERWRITE)
  ring.write(ring.readView(2))
  ring.write(ring.peekView(3))
  equal(ring.toString(), 'eabcde')
})

row('overwrite keeps the last bytes, and skips what it tore', (make) => {
  const ring = make(4, 'abc', OVERWRITE)
  deepEqual([ring.write('def'), ring.toString(), ring.dropped], [3, 'cdef', 2])
  deepEqual(make(8, 'pay 1234\nok\n', OVERWRITE).readLines(), ['ok'])
  deepEqual(make(5, 'pay\na\nok\n', OVERWRITE).readLines(), ['a', 'ok'])
  deepEqual([make(5, '😀é!', OVERWRITE).toString(), make(5, '😀é!', OVERWRITE).readText()], ['é!', 'é!'])
})

row('a peer that can never finish gets ERR_RING_FULL at once', (make) => {
  const ring = make(4, 'abc')
  deepEqual([ring.read(4), ring.readLine(), ring.readUntil(';'), ring.readString(4)], new Array(4).fill(undefined))
  for (const call of ['read', 'readView', 'readString', 'peek', 'peekView']) fails(() => ring[call](5), 'ERR_RING_FULL')
  fails(() => ring.write('de'), 'ERR_RING_FULL')
  ring.write('d')
  for (const call of [() => ring.readLine(), () => ring.readLines(), () => ring.readUntil(';')])
    fails(call, 'ERR_RING_FULL')
  equal(ring.toString(), 'abcd')
})

const NUMBERS = Object.getOwnPropertyNames(ByteRing.prototype).flatMap(
  (name) => name.match(/^peek(?!.*24)(.*(?:8|E))$/)?.[1] ?? [],
)

row('numbers read and write as Buffer does', (make) => {
  equal(NUMBERS.length, 18)
  const data = bytes(0xc1, 2, 0x83, 4, 5, 6, 7, 0x88)
  const ring = make(9)
  for (const name of NUMBERS) {
    const value = data[`read${name}`]()
    const width = ring[`write${name}`](value)
    deepEqual([ring.peek(), ring[`peek${name}`](), ring[`read${name}`]()], [data.subarray(0, width), value, value])
  }
})

test('a large view goes back into its own mirror intact, however it left', (t) => {
  const data = Buffer.from(Array.from({ length: 2 ** 16 - 40 }, (_, i) => i % 251))
  for (const leave of ['skip', 'clear', 'unwrite']) {
    for (const before of [1, 20, 1000, 2 ** 16 - 30]) {
      const ring = place(new ByteRing(2 ** 16, { preallocate: 2 ** 16 }), before, 'mirrored')
      ring.write(data)
      const view = ring.peekView(data.length - 25, 25)
      ring[leave](data.length)
      ring.write(view)
      t.true(ring.read().equals(data.subarray(25)), `${leave} ${before}`)
    }
  }
})

test('numbers are checked, and stored whole or not at all', (t) => {
  const ring = new ByteRing(3, { overflow: 'reject' })
  fails(() => ring.writeUInt8(256), 'ERR_OUT_OF_RANGE')
  fails(() => ring.writeUInt8('1'), 'ERR_INVALID_ARG_TYPE')
  fails(() => ring.writeBigInt64BE(1), 'ERR_INVALID_ARG_TYPE')
  fails(() => ring.writeUInt8(1, 0), 'ERR_INVALID_ARG_TYPE', /offset/)
  t.deepEqual([ring.writeUInt32BE(1), ring.write('éé'), ring.writeInt16LE(-2), ring.write(bytes(1, 2))], [0, 0, 2, 1])
  fails(() => ring.readUInt8(0), 'ERR_INVALID_ARG_TYPE', /offset/)
  fails(() => ring.readUInt32BE(), 'ERR_RING_SHORT')
  fails(() => ring.peekUInt16BE(2), 'ERR_RING_SHORT')
  t.deepEqual(ring.read(), bytes(0xfe, 0xff, 1))
})

test('bad input is named, and changes nothing', (t) => {
  const ring = new ByteRing(8)
  ring.write('ab')
  for (const [call, code, message] of [
    [() => new ByteRing(), 'ERR_INVALID_ARG_TYPE', /capacity/],
    [() => new ByteRing(2 ** 30 + 1), 'ERR_OUT_OF_RANGE', /capacity/],
    [() => new ByteRing(1, { overflow: 'replace' }), 'ERR_INVALID_ARG_VALUE', /overflow/],
    [() => new ByteRing(1, { onDrop() {} }), 'ERR_INVALID_ARG_VALUE', /onDrop/],
    [() => ByteRing.over([1], 1), 'ERR_INVALID_ARG_TYPE', /bytes/],
    [() => ring.write([1]), 'ERR_INVALID_ARG_TYPE', /data/],
    [() => ring.write('a', 'ebcdic'), 'ERR_INVALID_ARG_VALUE', /encoding.*ebcdic/],
    [() => ring.readLine('hex'), 'ERR_INVALID_ARG_VALUE', /encoding.*hex/],
    [() => ring.read(-1), 'ERR_OUT_OF_RANGE', /count/],
    [() => ring.readUntil(''), 'ERR_INVALID_ARG_VALUE', /delimiter/],
    [() => ring.span(256), 'ERR_OUT_OF_RANGE', /set/],
    [() => ring.unwrite(3), 'ERR_OUT_OF_RANGE', /count/],
    [() => ring.moveFrom(ring), 'ERR_INVALID_ARG_VALUE', /source/],
    [() => ring.setCapacity(1), 'ERR_RING_FULL', /keep/],
    [() => ring.commit(), 'ERR_RING_NO_CLAIM', /claim/],
  ]) {
    fails(call, code, message)
  }
  t.is(inspect(ring), 'ByteRing(2/8) <61 62>')
})

test('takes any view and any of Buffer’s encodings', (t) => {
  const ring = new ByteRing(16)
  ring.write(Uint16Array.of(0x6161, 0x6262).subarray(1))
  ring.write(new DataView(Uint8Array.of(0, 99).buffer, 1))
  ring.write('6465', 'hex')
  const target = new Uint16Array(1)
  t.deepEqual(
    [ring.readInto(target), target[0], ring.readString(1, 'base64'), ring.toString()],
    [2, 0x6262, 'Yw==', 'de'],
  )
})

test('a read-only ring reads but never writes', (t) => {
  const source = Buffer.from('abc?')
  const ring = ByteRing.over(source, 3, { readOnly: true })
  t.is(ring.readView(1).buffer, source.buffer)
  const writes = { write: ['x'], claim: [1], poke: [0, 'x'], writeUInt8: [1], moveFrom: [ByteRing.over(bytes(1), 1)] }
  for (const [name, args] of Object.entries(writes)) fails(() => ring[name](...args), 'ERR_RING_READ_ONLY')
  ring.setCapacity(4)
  ring.write('x')
  t.deepEqual([ring.toString(), source.toString()], ['bcx', 'abc?'])
})

test('text as people save it gives the same lines, or an error that names the cause', (t) => {
  const linesOf = (data, encoding) => {
    const ring = ByteRing.over(Buffer.from(data), Buffer.from(data).length, { overflow: 'overwrite' })
    return [...ring.readLines(encoding), ring.readText(encoding)]
  }
  for (const text of ['é\n\n\u0a41\u4100\nend', '\uFEFFé\r\n\r\n\u0a41\u4100\r\nend']) {
    t.deepEqual(linesOf(text), ['é', '', '\u0a41\u4100', 'end'])
    t.deepEqual(linesOf(utf16(text), 'utf-16le'), linesOf(text))
  }
  t.deepEqual(linesOf('a\n\uFEFFb\n'), ['a', '\uFEFFb', ''])
  t.deepEqual(linesOf(bytes(0xff, 0xfe, 10), 'latin1'), ['ÿþ', ''])
  fails(() => linesOf(utf16('\uFEFFa\n')), 'ERR_RING_ENCODING', /UTF-16LE.*pass 'utf-16le'/)
  fails(() => linesOf(utf16('\uFEFFa\n').swap16()), 'ERR_RING_ENCODING', /UTF-16BE/)
})

test('whatever an overwrite tears, lines are whole and text has no broken character', (t) => {
  const lines = ['😀é', '', 'a\u0a00b', '€😀']
  for (const encoding of ['utf8', 'utf16le']) {
    const data = Buffer.from(`${lines.join('\n')}\n`, encoding)
    for (let capacity = 1; capacity <= data.length; capacity++) {
      for (const step of [1, data.length]) {
        const fed = () => {
          const ring = new ByteRing(capacity, OVERWRITE)
          for (let at = 0; at < data.length; at += step) ring.write(data.subarray(at, at + step))
          return ring
        }
        const fits = (text) => Buffer.byteLength(text, encoding) <= capacity
        t.deepEqual(
          fed().readLines(encoding),
          lines.filter((_, i) => fits(`${lines.slice(i).join('\n')}\n`)),
        )
        const characters = [...data.toString(encoding)]
        const whole = characters.filter((_, i) => fits(characters.slice(i).join(''))).join('')
        t.deepEqual([fed().toString(encoding), fed().readText(encoding)], [whole, whole])
      }
    }
  }
})

for (const storage of STORAGES) {
  test.serial(`waiting for a long frame or line scans each byte once (${storage})`, (t) => {
    const { findBytes } = addon()
    t.teardown(() => Object.assign(addon(), { findBytes }))
    for (const [read, end] of [
      [(ring) => ring.readUntil('\r\n'), '\r\n'],
      [(ring) => ring.readLines()[0], '\n'],
    ]) {
      let scanned = 0
      addon().findBytes = (...args) => ((scanned += args[3]), findBytes(...args))
      using(storage, () => {
        const ring = place(byteRing(storage, 2 ** 24, { preallocate: 2 ** 24 }), 2 ** 20, storage)
        for (let i = 0; i < 128; i++) ok(ring.write(Buffer.alloc(2 ** 16, 'x')) && read(ring) === undefined)
        ring.write(end)
        t.is(read(ring).length, 2 ** 23)
        ring.close()
      })
      t.true(scanned > 2 ** 22 && scanned <= 2 ** 23, `${scanned} bytes`)
    }
  })

  test.serial(`an asynchronous read into a claim survives the ring being read empty (${storage})`, async (t) => {
    const path = join(temporaryFolder(t), 'data')
    await writeFile(path, 'fresh')
    const file = await open(path)
    const ring = using(storage, () => place(byteRing(storage, 10), 2, storage))
    ring.write('old\n')
    const reading = file.read(ring.claim(6))
    t.deepEqual([ring.readView(1).toString(), ring.readLine()], ['o', 'ld'])
    ring.commit((await reading).bytesRead)
    await file.close()
    t.is(ring.toString(), 'fresh')
  })
}

test.serial('a closed or detached ring throws', async (t) => {
  const [closed, detached] = [new ByteRing(8), new ByteRing(8)]
  for (const ring of [closed, detached]) ring.write('ab\n')
  closed[Symbol.dispose]()
  await detach(detached.peekView().buffer)
  for (const ring of [detached, closed]) {
    for (const name of [
      'write',
      'read',
      'readUInt8',
      'writeUInt8',
      'readLines',
      'indexOf',
      'claim',
      'skip',
      'toString',
    ]) {
      t.throws(() => ring[name](name === 'write' ? bytes(1) : undefined), { code: 'ERR_RING_CLOSED' })
    }
    t.is(inspect(ring), 'ByteRing(0/8) <>')
  }
})

test('ASCII lines of every length and in any number are those of String.split', (t) => {
  for (const text of [
    Array.from({ length: 200 }, (_, i) => 'x'.repeat(i) + (i % 3 ? '\n' : '\r\n')).join(''),
    '\n\r\n'.repeat(9000),
  ]) {
    const ring = new ByteRing(2 ** 16)
    ring.skip(ring.write('-'))
    ring.write(`${text}rest`)
    t.deepEqual([...ring.readLines(), ring.readText()], `${text}rest`.split(/\r?\n/))
  }
})

test("indexOf and toString take Buffer's arguments, and write refuses them", (t) => {
  const bytes = Buffer.from('a\xe8b\0a\0\xe8a\0b', 'latin1')
  const ring = new ByteRing(16)
  ring.write(bytes)
  for (const needle of ['e8', 'a', '\xe8', '', 0xe8, Buffer.from('a\0')]) {
    for (const encoding of [undefined, 'hex', 'latin1', 'utf16le', 'base64']) {
      for (const from of [undefined, 0, 2, -4, 99])
        t.is(ring.indexOf(needle, from, encoding), bytes.indexOf(needle, from, encoding))
      t.is(ring.indexOf(needle, encoding), bytes.indexOf(needle, encoding))
    }
  }
  const bounds = [undefined, -1, 0, 1, 2.5, NaN, 99]
  for (const start of bounds)
    for (const end of bounds) t.is(ring.toString('hex', start, end), bytes.toString('hex', start, end))
  for (const args of [[1], [undefined, 1], [undefined, undefined, 'hex']])
    fails(() => ring.write('ab', ...args), 'ERR_INVALID_ARG_TYPE')
  fails(() => ring.indexOf('a', 0, 'utf7'), 'ERR_INVALID_ARG_VALUE', /encoding/)
})

test("24-bit numbers are Buffer's, and varints Protocol Buffers'", (t) => {
  const ring = new ByteRing(11)
  for (const name of ['IntBE', 'IntLE', 'UIntBE', 'UIntLE']) {
    const ours = name.replace('Int', 'Int24')
    for (const value of name.startsWith('U') ? [0, 0x123456, 0xffffff] : [-0x800000, -2, 0x7fffff]) {
      t.is(ring[`write${ours}`](value), 3)
      t.deepEqual(
        [ring.peek()[`read${name}`](0, 3), ring[`peek${ours}`](), ring[`read${ours}`]()],
        [value, value, value],
      )
    }
    t.throws(() => ring[`write${ours}`](2 ** 24), { code: 'ERR_OUT_OF_RANGE' })
  }
  for (const [value, hex] of [
    [0, '00'],
    [150, '9601'],
    [2 ** 32, '8080808010'],
    [2 ** 53 - 1, 'ffffffffffffff0f'],
  ]) {
    t.deepEqual([ring.writeVarint(value), ring.toString('hex')], [hex.length / 2, hex])
    const bytes = ring.read()
    t.deepEqual(
      [...bytes].map((byte) => ring.writeUInt8(byte) && ring.readVarint()),
      [...new Array(bytes.length - 1).fill(undefined), value],
    )
  }
  for (const hex of ['8080808080808090', '80'.repeat(10)]) {
    ring.write(hex, 'hex')
    fails(() => ring.readVarint(), 'ERR_RING_ENCODING', /varint/)
    t.is(ring.clear(), hex.length / 2)
  }
  for (const value of [-1, 0.5, 2 ** 53]) fails(() => ring.writeVarint(value), 'ERR_OUT_OF_RANGE', /value/)
  t.is(new ByteRing(1, { overflow: 'reject' }).writeVarint(300), 0)
})

const large = when(nativeLinux)

large('a size past 32 bits follows the overflow', (t) => {
  const huge = Buffer.alloc(2 ** 31 + 1)
  huge[2 ** 31] = 7
  fails(() => new ByteRing(16).write(huge), 'ERR_RING_FULL', /2147483649 more bytes.*lines\(\)/)
  fails(() => new ByteRing(Infinity).write(huge), 'ERR_RING_ALLOC')
  t.is(new ByteRing(16, { overflow: 'reject' }).write(huge), 16)
  for (const ring of [
    new ByteRing(16, { overflow: 'overwrite' }),
    new RecordRing(1, 16),
    new TypedRing(Uint8Array, 16),
  ]) {
    t.is(ring.write?.(huge) ?? ring.pushAll(huge), huge.length)
    t.deepEqual(
      [ring.length, ring.dropped, Number(ring['[contents]'][15][0] ?? ring['[contents]'][15])],
      [16, huge.length - 16, 7],
    )
  }
})

test('a torn frame does not pass for a whole one, and a whole one is not taken for torn', (t) => {
  for (const [text, delimiter, expected] of [
    ['PAY 123456;ok;', ';', ['ok']],
    ['PAY;1234;ok;', ';', ['1234', 'ok']],
    ['PAY\r\nabcde\r\n', '\r\n', ['abcde']],
    ['PAY\r\nab\r\ncd\r\n', '\r\n', ['ab', 'cd']],
  ]) {
    for (const parts of [[text], [...text]]) {
      const ring = new ByteRing(8, { overflow: 'overwrite' })
      for (const part of parts) ring.write(part)
      const seen = []
      for (let frame; (frame = ring.readUntil(delimiter));) seen.push(String(frame))
      t.deepEqual(seen, expected)
    }
  }
})

test('clear starts a new stream', (t) => {
  const ring = new ByteRing(8, { overflow: 'overwrite' })
  for (const before of ['\uFEFFa\n', 'x'.repeat(9), 'abc']) {
    ring.write(before)
    ring.readLine()
    ring.clear()
    ring.write('\uFEFFb\n')
    t.deepEqual(ring.readLines(), ['b'])
  }
})

test('a search sees what was edited through a view', (t) => {
  const views = [(ring) => ring.peekView(), (ring) => [ring.readView(5), ring.unread(5)][0]]
  for (const [viewOf, order, read] of views.flatMap((viewOf) =>
    ['sve', 'vse', 'vsew'].flatMap((order) =>
      [(ring) => ring.readLine(), (ring) => ring.readUntil('\n')?.toString()].map((read) => [viewOf, order, read]),
    ),
  )) {
    const ring = new ByteRing(16)
    ring.write('abXcdef')
    let view
    const steps = {
      s: () => t.is(read(ring), undefined),
      v: () => (view = viewOf(ring)),
      e: () => (view[2] = 10),
      w: () => ring.write('g'),
    }
    for (const step of order) steps[step]()
    t.is(read(ring), 'ab')
  }
})
