import test from 'ava'
import { deepEqual } from 'node:assert/strict'
import { getEventListeners, once } from 'node:events'
import { createServer } from 'node:http'
import { createInterface } from 'node:readline'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout } from 'node:timers/promises'
import { lines } from 'ringlet'
import { emulated } from '../support/programs'
import { fails, seeded } from '../support/storage'
import { chunked, outcomeOf, sockets, trickle } from '../support/streams'

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex')
const utf16 = (text) => Buffer.from(text, 'utf16le')

function randomText(random) {
  const parts = ['a', 'é', '😀', '\u0a0d', '\uFFFD', 'y'.repeat(99), '\n', '\n', '\r\n', '\r'].slice(
    random() < 0.5 ? 0 : 5,
  )
  return Array.from({ length: 40 * random() }, () => parts[Math.floor(random() * parts.length)]).join('')
}

const byReadline = (text) => outcomeOf(createInterface({ input: Readable.from([text]), crlfDelay: Infinity }))

/** The same however it is chunked. An error comes as its code and message. */
async function read(bytes, options) {
  const random = seeded(bytes.length)
  const sources = [bytes, ...[1, 3, 7].map((most) => chunked(bytes, random, most))]
  const [first, ...others] = await Promise.all(
    sources.map(async (source) =>
      (await outcomeOf(lines(source, options))).map((item) => (item.code ? `${item.code} ${item.message}` : item)),
    ),
  )
  for (const other of others) deepEqual(other, first)
  return first
}

test("lines are readline's, in any chunks and with any byte order mark", async (t) => {
  const random = seeded(1)
  for (let round = 0; round < (emulated ? 30 : 400); round++) {
    const text = randomText(random)
    const [expected, marked] = [await byReadline(text), `\uFEFF${text}`]
    for (const bytes of [Buffer.from(text), Buffer.from(marked), utf16(marked), utf16(marked).swap16()]) {
      t.deepEqual(await outcomeOf(lines(chunked(bytes, random))), expected)
    }
    t.deepEqual(await outcomeOf(lines(marked.split(''), { encoding: 'shift_jis' })), expected)
    const fitting = expected.filter((line) => line.length <= 100)
    t.deepEqual(
      await outcomeOf(lines(chunked(Buffer.from(text), random), { maxLength: 100, overlong: 'skip' })),
      fitting,
    )
  }
})

test('every kind of source gives the same lines', async (t) => {
  const random = seeded(2)
  const text = Array.from({ length: 1500 }, () => randomText(random)).join('')
  const [bytes, expected] = [Buffer.from(text), await byReadline(text)]
  const [client, server] = await sockets(t)
  trickle(client, chunked(bytes, random, 3000))
  const generator = (async function* () {
    yield* chunked(bytes, random, 999)
  })()
  for (const source of [
    server,
    Readable.from([bytes]),
    new Response(bytes).body,
    generator,
    [text],
    new DataView(Uint8Array.from(bytes).buffer),
  ]) {
    t.deepEqual(await outcomeOf(lines(source)), expected)
  }
  t.deepEqual(await pipeline(Readable.from([bytes]), lines, outcomeOf), expected)
  t.deepEqual(await outcomeOf(lines(null)), [])
})

test('other encodings are read by their labels', async (t) => {
  for (const encoding of ['windows-1252', 'latin1'])
    t.deepEqual(await read(hex('80 93 e9 94 0a 9f'), { encoding }), ['€“é”', 'Ÿ'])
  t.deepEqual(await read(hex('93fa 967b 0d0a 8cea'), { encoding: 'shift_jis' }), ['日本', '語'])
  t.deepEqual(await read(utf16('ab\ncd'), { encoding: 'utf16le' }), ['ab', 'cd'])
  t.deepEqual(await read(Buffer.from('\uFEFF\uFEFFé'), { encoding: 'windows-1252' }), ['\uFEFFé'])
})

test("they are read by the standard's tables, whatever the runtime has", async (t) => {
  for (const [encoding, bytes, text] of [
    ['euc-kr', '8c63', '똠'],
    ['big5', '9def', '嘅'],
    ['iso-8859-16', 'aa a4', 'Ș€'],
    ['gb18030', '9439fc36', '😀'],
    ['iso-2022-jp', '1b2442 467c 1b2842', '日'],
    ['x-user-defined', '80', '\uf780'],
    [' Shift_JIS ', '1a 1c 7f', '\x1a\x1c\x7f'],
  ]) {
    t.deepEqual(await read(hex(`${bytes} 0a 61`), { encoding }), [text, 'a'])
  }
  t.deepEqual(await read(hex('81308141'), { encoding: 'gb18030', invalid: 'replace' }), ['\uFFFD0丄'])
  for (const encoding of ['replacement', 'iso-2022-kr'])
    fails(() => lines([], { encoding }), 'ERR_INVALID_ARG_VALUE', /encoding/)
})

test('any bytes give the same in any chunks, in each kind of encoding', async (t) => {
  const [random, common] = [seeded(4), [0, 0, 0x0a, 0x0d, 0x1b, 0x24, 0x30, 0x42, 0x81, 0xd8, 0xdc, 0xfe, 0xff]]
  for (const encoding of [
    undefined,
    'shift_jis',
    'euc-jp',
    'euc-kr',
    'big5',
    'gb18030',
    'iso-2022-jp',
    'utf-16be',
    'windows-1253',
  ]) {
    for (let round = 0; round < (emulated ? 10 : 100); round++) {
      const bytes = Buffer.from(
        Array.from({ length: 12 * random() }, () => common[Math.floor(16 * random())] ?? 256 * random()),
      )
      await t.notThrowsAsync(
        read(bytes, { encoding, invalid: round % 2 ? 'replace' : 'throw' }),
        `${encoding} ${bytes.toString('hex')}`,
      )
    }
  }
})

test('nothing is guessed: only a byte order mark overrides the encoding', async (t) => {
  t.deepEqual(await read(Buffer.from('a\0b\0c\0d\0\n')), ['a\0b\0c\0d\0'])
  t.deepEqual(await outcomeOf(lines(['\0a\0b\0c\n'])), ['\0a\0b\0c'])
  t.deepEqual(await read(utf16('x\n1').swap16(), { encoding: 'utf-16be' }), ['x', '1'])
  t.deepEqual(await read(utf16('\uFEFFé\n1'), { encoding: 'shift_jis' }), ['é', '1'])
  t.deepEqual(await read(hex('ff 61 0a'), { invalid: 'replace' }), ['\uFFFDa'])
  const silent = new PassThrough()
  silent.write('\n')
  t.is((await lines(silent).next()).value, '')
})

test('bytes that are not text give the lines before them, then the line number and the remedy', async (t) => {
  for (const [bytes, options, before, message, replaced] of [
    [
      hex('61 0a efbfbd 0a 63 e9 0a 64'),
      {},
      ['a', '\uFFFD'],
      /line 3 is not utf-8.*windows-1252.*'replace'/,
      ['c\uFFFD', 'd'],
    ],
    [hex('61 e7'), {}, [], /line 1 is not utf-8/, ['a\uFFFD']],
    [hex('fffe fdff 0a00 00dc 0a00'), {}, ['\uFFFD'], /line 2 is not utf-16le/, ['\uFFFD']],
    [hex('93fa 0a 93'), { encoding: 'shift_jis' }, ['日'], /line 2 is not shift_jis/, ['\uFFFD']],
    [hex('0a efbf 0a'), {}, [''], /line 2 is not utf-8/, ['\uFFFD']],
    [hex('0a efbf'), {}, [''], /line 2 is not utf-8/, ['\uFFFD']],
    [hex('fffe0000 61000000'), {}, [], /UTF-32/],
    [hex('0000feff 00000061'), {}, [], /UTF-32/],
  ]) {
    const items = await read(bytes, options)
    t.regex(items.pop(), new RegExp(`^ERR_RING_ENCODING .*${message.source}`))
    t.deepEqual(items, before)
    if (replaced) t.deepEqual(await read(bytes, { ...options, invalid: 'replace' }), [...before, ...replaced])
  }
})

test('a line comes at its CR, and one that is too long is refused, while the peer is silent', async (t) => {
  const [client, server] = await sockets(t)
  const iterator = lines(server, { maxLength: 5 })
  client.write('one\r')
  t.is((await iterator.next()).value, 'one')
  client.write('\nfive!\nsix!!!')
  t.is((await iterator.next()).value, 'five!')
  await t.throwsAsync(iterator.next(), { code: 'ERR_RING_FULL', message: /line 3 is longer than 5.*maxLength/ })
  await once(client.resume(), 'close')
  t.true((await iterator.next()).done)
})

test('an abort, or leaving, stops each kind of source at once, whether or not it has been read', async (t) => {
  const makers = [
    () => {
      const stream = new PassThrough()
      stream.write('a\nb\n')
      return [stream, () => stream.destroyed]
    },
    (stopped) => [
      new ReadableStream({ start: (c) => c.enqueue('a\nb\n'), cancel: () => void (stopped = true) }),
      () => stopped,
    ],
    (stopped) => {
      const [chunks, never] = [['a\nb\n'], new Promise(() => {})]
      const iterator = {
        next: () => (chunks.length > 0 ? { value: chunks.pop() } : never),
        return: () => ((stopped = true), never),
      }
      return [{ [Symbol.asyncIterator]: () => iterator }, () => stopped]
    },
  ]
  for (const make of makers) {
    for (const [reads, aborts] of [0, 1, 3].flatMap((reads) => [
      [reads, true],
      [reads, false],
    ])) {
      const [[source, isStopped], controller] = [make(false), new AbortController()]
      const iterator = lines(source, { signal: controller.signal })
      const nexts = Array.from({ length: reads }, () => iterator.next())
      await Promise.all(nexts.slice(0, 2))
      if (aborts) controller.abort('stop')
      else await iterator.return()
      t.deepEqual(
        await (nexts[2] ?? iterator.next()).catch((reason) => reason),
        aborts ? 'stop' : { value: undefined, done: true },
      )
      await setTimeout(0)
      t.deepEqual([isStopped(), getEventListeners(controller.signal, 'abort').length], [true, 0])
    }
  }
  t.deepEqual(await outcomeOf(lines(['a\n'], { signal: AbortSignal.abort('early') })), ['early'])
})

test('it reads no further than it needs, and a source that fails gives only its whole lines', async (t) => {
  const failure = new Error('cut')
  let pulled = 0
  function* source() {
    for (const chunk of ['a\nb\n', 'c\nd']) yield (pulled++, chunk)
    throw failure
  }
  const iterator = lines(source())
  await setTimeout(1)
  t.is(pulled, 0)
  await Promise.all([iterator.next(), iterator.next(), setTimeout(1)])
  t.is(pulled, 1)
  t.deepEqual(await outcomeOf(iterator), ['c', failure])
})

test('an endless source does not starve the event loop', async (t) => {
  for (const chunk of ['', 'x', 'x\n']) {
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: chunk }) }) }
    const options = { signal: AbortSignal.timeout(10), maxLength: 5, overlong: 'skip' }
    t.is((await outcomeOf(lines(endless, options))).at(-1).name, 'TimeoutError')
  }
})

test('a server can still answer a request whose line it has refused', async (t) => {
  const server = createServer(async (request, response) =>
    response.end((await outcomeOf(lines(request, { maxLength: 3 })))[0].code),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  const answer = await fetch(`http://127.0.0.1:${server.address().port}`, { method: 'POST', body: 'too long' })
  t.is(await answer.text(), 'ERR_RING_FULL')
})

test('bad arguments are named at the call', async (t) => {
  fails(() => lines('log.txt'), 'ERR_INVALID_ARG_TYPE', /source.*createReadStream.*'log.txt'/)
  for (const source of [undefined, 5, {}, Promise.resolve([])])
    fails(() => lines(source), 'ERR_INVALID_ARG_TYPE', /source/)
  for (const options of [{ encoding: 'utf-7' }, { invalid: 'skip' }, { overlong: 'cut' }, { limit: 1 }]) {
    fails(() => lines([], options), 'ERR_INVALID_ARG_VALUE', new RegExp(Object.keys(options)[0]))
  }
  fails(() => lines([], { maxLength: -1 }), 'ERR_OUT_OF_RANGE', /maxLength/)
  t.regex((await outcomeOf(lines(['a\n', 7])))[1].message, /each chunk.*got 7/)
})
