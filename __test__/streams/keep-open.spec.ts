import test from 'ava'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { PassThrough, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { connect, TLSSocket } from 'node:tls'
import { frames, lines } from 'ringlet'
import { isNode, when } from '../support/conditions'
import { emulated } from '../support/programs'
import { fails, seeded } from '../support/storage'
import { chunked, outcomeOf, sockets, trickle } from '../support/streams'

async function greetingOf(stream) {
  for await (const line of frames(stream, { delimiter: '\r\n', keepOpen: true })) return String(line)
}

const FRAMINGS = [
  [{ prefix: 'uint16be' }, (body) => [0, body.length, ...body]],
  [{ prefix: 'varint' }, (body) => [body.length, ...body]],
  [{ delimiter: Buffer.of(200, 201) }, (body) => [...body, 200, 201]],
  [{ header: 1, size: ([size]) => size }, (body) => [body.length + 1, ...body]],
]

for (const ending of ['leaving', 'an abort', 'a refusal', 'an end inside a frame']) {
  test(`after ${ending} at any moment, the stream has every byte after the last delivered frame`, async (t) => {
    const random = seeded(7)
    const sometimes = () => random() < 0.4 && (random() < 0.5 ? setImmediate() : undefined)
    for (let round = 0; round < (emulated ? 30 : 300); round++) {
      const [options, encode] = FRAMINGS[round % 4]
      const encoded = Array.from({ length: 6 * random() }, (_, i) =>
        Buffer.from(encode(Array(Math.floor(9 * random())).fill(i))),
      )
      const wanted = ending === 'leaving' ? Math.floor(random() * (encoded.length + 1)) : Infinity
      if (ending === 'a refusal') encoded.push(Buffer.from(encode(Array(30).fill(9))), Buffer.from('more'))
      if (ending === 'an end inside a frame') encoded.push(Buffer.from(encode([9, 9, 9])).subarray(0, 1 + 3 * random()))
      const [stream, controller] = [new Readable({ read() {} }), new AbortController()]
      const items = frames(stream, { ...options, keepOpen: true, maxLength: 20, signal: controller.signal })
      const feeding = (async () => {
        for (const chunk of chunked(Buffer.concat(encoded), random, round % 3 ? 4 : 100)) {
          stream.push(Buffer.from(chunk))
          await sometimes()
          for (let ticks = 6 * random(); ticks > 1; ticks--) await null
          if (ending === 'an abort' && random() < 0.3) controller.abort('stop')
        }
        stream.push(null)
      })()
      if (random() < 0.3) await feeding
      let [count, failure] = [0, undefined]
      try {
        for (; count < wanted && !(await items.next()).done; count++) await sometimes()
        await items.return()
      } catch (error) {
        failure = error.code
      }
      t.is(failure, { 'a refusal': 'ERR_RING_FULL', 'an end inside a frame': 'ERR_RING_SHORT' }[ending])
      t.deepEqual(await buffer(stream), Buffer.concat(encoded.slice(count)))
      t.true(stream.readableEnded)
    }
  })
}

test('a stream that is read to its end emits that end', async (t) => {
  const stream = new PassThrough().end('a;b;')
  const ended = once(stream, 'end')
  t.deepEqual((await outcomeOf(frames(stream, { delimiter: ';', keepOpen: true }))).map(String), ['a', 'b'])
  await ended
})

for (const chunks of [['HI\r\n\x02ab\x01c'], [...'HI\r\n\x02ab\x01c']]) {
  test(`on a socket, a greeting and then frames with a length, in ${chunks.length} chunks`, async (t) => {
    const [client, server] = await sockets(t)
    await trickle(client, chunks)
    await setTimeout(20)
    t.is(await greetingOf(server), 'HI')
    t.deepEqual((await outcomeOf(frames(server, { prefix: 'uint8' }))).map(String), ['ab', 'c'])
  })
}

test("the socket goes on to a 'data' listener, and leaves none of ringlet's behind", async (t) => {
  const [client, server] = await sockets(t)
  const listeners = () => ['readable', 'error', 'end', 'close'].map((name) => server.listenerCount(name))
  const before = listeners()
  client.write('HI\r\nrest')
  await greetingOf(server)
  t.deepEqual([listeners(), String((await once(server, 'data'))[0])], [before, 'rest'])
})

// Bun and Deno have no keys shared in advance, which spare this a certificate.
const onNode = when(isNode)

onNode('a greeting and then TLS, whose first bytes came with it', async (t) => {
  const [[client, server], psk] = [await sockets(t), Buffer.alloc(32, 1)]
  const settings = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' }
  client.write('STARTTLS\r\n')
  const pskCallback = () => ({ psk, identity: 'test' })
  const secureClient = connect({ ...settings, socket: client, pskCallback, checkServerIdentity() {} }).on(
    'error',
    () => {},
  )
  secureClient.end('secret')
  while (server.readableLength <= 10) await (server.read(0), setTimeout(5))
  t.is(await greetingOf(server), 'STARTTLS')
  t.is(String(await buffer(new TLSSocket(server, { ...settings, isServer: true, pskCallback: () => psk }))), 'secret')
})

test('only a Node stream of bytes will do', (t) => {
  const sources = [
    [],
    Buffer.alloc(1),
    null,
    new ReadableStream(),
    Readable.from([]),
    new PassThrough().setEncoding('utf8'),
  ]
  for (const source of sources)
    fails(() => frames(source, { prefix: 'uint8', keepOpen: true }), 'ERR_INVALID_ARG_TYPE', /source.*keepOpen/)
  fails(() => frames(new PassThrough(), { prefix: 'uint8', keepOpen: 1 }), 'ERR_INVALID_ARG_TYPE', /keepOpen/)
  t.notThrows(() => frames([], { prefix: 'uint8', keepOpen: false }))
})

test("what was handed back to a child's output is there for a reader that takes hold before an await", async (t) => {
  const child = spawn(process.execPath, ['-e', 'process.stdout.write("HI\\r\\nrest")'])
  const exited = once(child, 'exit')
  await greetingOf(child.stdout)
  const rest = lines(child.stdout)
  await exited.then(() => setTimeout(30))
  t.deepEqual(await outcomeOf(rest), ['rest'])
})

test('no other reader of the stream gets a byte twice', async (t) => {
  const [piped, capture] = [new PassThrough(), new PassThrough()]
  piped.pipe(capture)
  fails(() => frames(piped, { delimiter: ';', keepOpen: true }), 'ERR_INVALID_ARG_TYPE', /source .* no pipe/)

  for (const first of ['ab;', 'ab;c']) {
    for (const leaves of [true, false]) {
      const [stream, rest] = [new PassThrough(), new PassThrough()]
      stream.write(first)
      const loop = async () => {
        for await (const _ of frames(stream, { delimiter: ';', keepOpen: true })) {
          stream.pipe(rest)
          if (leaves) break
        }
      }
      t.is(await loop().catch(({ code }) => code), leaves ? undefined : 'ERR_INVALID_ARG_TYPE')
      stream.end('ab;cd;'.slice(first.length))
      t.is(String(await buffer(rest)), 'cd;')
    }
  }
})
