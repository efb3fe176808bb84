import test from 'ava'
import { frames } from 'ringlet'
import { emulated } from '../support/programs'
import { fails, seeded } from '../support/storage'
import { chunked, outcomeOf, sockets, trickle } from '../support/streams'

const varint = (n) => (n < 128n ? [Number(n)] : [Number(n & 127n) | 128, ...varint(n >> 7n)])

function prefixed(prefix) {
  const [, bits, order] = /(\d+)(.*)/.exec(prefix)
  const encode = (body) => {
    const length = Buffer.from(body.length.toString(16).padStart(bits / 4, '0'), 'hex')
    return Buffer.concat([order === 'le' ? length.reverse() : length, body])
  }
  return { options: { prefix }, encode, most: bits === '8' ? 255 : 700 }
}

function mqttSize(header) {
  if (header.at(-1) >= 128) return undefined
  return header.length + header.subarray(1).reduceRight((total, byte) => total * 128 + (byte & 127), 0)
}

const FRAMINGS = {
  ...Object.fromEntries(
    ['8', '16be', '16le', '24be', '24le', '32be', '32le'].map((name) => [name, prefixed(`uint${name}`)]),
  ),
  varint: { options: { prefix: 'varint' }, encode: (body) => Buffer.from([...varint(BigInt(body.length)), ...body]) },
  byte: { options: { delimiter: 255 }, encode: (body) => Buffer.from([...body, 255]) },
  bytes: { options: { delimiter: Buffer.of(1, 2, 255) }, encode: (body) => Buffer.from([...body, 1, 2, 255]) },
  mqtt: {
    options: { header: 2, size: mqttSize },
    encode: (body) => Buffer.from([48, ...varint(BigInt(body.length)), ...body]),
    whole: true,
  },
}

for (const [name, { options, encode, most = 700, whole }] of Object.entries(FRAMINGS)) {
  test(`${name}: frames come back as they were encoded, in any chunks and over a socket`, async (t) => {
    const random = seeded(3)
    for (let round = 0; round < (emulated ? 5 : 40); round++) {
      const sizeOf = () => Math.floor(random() * (random() < 0.5 ? 3 : most + 1))
      const bodies = Array.from({ length: 1 + 20 * random() }, () =>
        Buffer.from(Array.from({ length: sizeOf() }, () => 4 * random())),
      )
      const [stream, expected] = [Buffer.concat(bodies.map(encode)), whole ? bodies.map(encode) : bodies]
      t.deepEqual(await outcomeOf(frames(chunked(stream, random), options)), expected)

      const maxLength = Math.max(...expected.map(({ length }) => length))
      t.deepEqual(await outcomeOf(frames(chunked(stream, random), { ...options, maxLength })), expected)
      if (maxLength > 0) {
        const refused = await outcomeOf(frames(chunked(stream, random), { ...options, maxLength: maxLength - 1 }))
        t.is(refused.pop().code, 'ERR_RING_FULL')
        t.deepEqual(
          refused,
          expected.slice(
            0,
            expected.findIndex(({ length }) => length === maxLength),
          ),
        )
      }
      const cut = await outcomeOf(frames([stream, encode(Buffer.of(9)).subarray(0, -1)], options))
      t.deepEqual([cut.pop().code, cut], ['ERR_RING_SHORT', expected])

      if (round > 0) continue
      const [client, server] = await sockets(t)
      trickle(client, chunked(stream, random, 50))
      t.deepEqual(await outcomeOf(frames(server, options)), expected)
    }
  })
}

test('a peer that announces a huge frame, or sends no delimiter, is refused while it is still silent', async (t) => {
  for (const [options, bytes] of [
    [{ prefix: 'uint32be' }, 'ffffffff'],
    [{ prefix: 'varint' }, 'ffffffff'],
    [{ header: 1, size: () => 2 ** 40 }, '00'],
    [{ header: 1, size: () => undefined, maxLength: 300 }, '00'.repeat(300)],
    [{ delimiter: '\r\n', maxLength: 2 }, '616161'],
  ]) {
    const [client, server] = await sockets(t)
    client.write(bytes, 'hex')
    await t.throwsAsync(frames(server, options).next(), { code: 'ERR_RING_FULL', message: /maxLength/ })
  }
})

test('string chunks count as UTF-8, and a large chunk or frame is no different', async (t) => {
  const long = '😀'.repeat(700_000)
  t.deepEqual((await outcomeOf(frames([`é;a${long};`, 'b;'], { delimiter: ';' }))).map(String), ['é', `a${long}`, 'b'])
})

test('bad arguments are named at the call, and a bad size when it is given', async (t) => {
  for (const options of [{}, { prefix: 'uint8', delimiter: 0 }, { prefix: 'uint64be' }, { delimiter: '' }]) {
    fails(() => frames([], options), 'ERR_INVALID_ARG_VALUE', /prefix|delimiter/)
  }
  for (const options of [undefined, { header: 2 }, { size: () => 1 }])
    fails(() => frames([], options), 'ERR_INVALID_ARG_TYPE')
  fails(() => frames([], { header: 0, size: () => 1 }), 'ERR_OUT_OF_RANGE', /header/)
  await t.throwsAsync(frames(['ab'], { header: 2, size: () => 1 }).next(), {
    instanceOf: RangeError,
    message: /size.*got 1/,
  })
})

test('transferring the memory of a frame spoils no later frame', async (t) => {
  const bodies = Array.from({ length: 2000 }, (_, i) => Buffer.alloc(100, i))
  const { options, encode } = prefixed('uint8')
  const seen = []
  for await (const frame of frames([Buffer.concat(bodies.map(encode))], options)) {
    seen.push(Buffer.from(frame))
    try {
      structuredClone(frame, { transfer: [frame.buffer] })
    } catch {
      // It came from Node's own pool.
    }
  }
  t.deepEqual(seen, bodies)
})

test("frames of one size, and the rest that 'keep' delivers", async (t) => {
  const random = seeded(9)
  const audio = Buffer.from(Int16Array.from({ length: 16_100 }, () => 2 ** 15 * random()).buffer)
  const blocks = Array.from({ length: 51 }, (_, index) => audio.subarray(640 * index, 640 * (index + 1)))
  t.deepEqual(await outcomeOf(frames(chunked(audio, random, 2000), { size: 640, rest: 'keep' })), blocks)
  const strict = await outcomeOf(frames(chunked(audio, random, 2000), { size: 640 }))
  t.deepEqual([strict.pop().code, strict], ['ERR_RING_SHORT', blocks.slice(0, 50)])

  const kept = async (source, options) =>
    (await outcomeOf(frames(source, { rest: 'keep', ...options }))).map((frame) => frame.code ?? String(frame))
  t.deepEqual(await kept(['abcd'], { size: 2 }), ['ab', 'cd'])
  t.deepEqual(await kept(['a--', '--b-'], { delimiter: '--' }), ['a', '', 'b-'])
  t.deepEqual(await kept(['a--'], { delimiter: '--' }), ['a'])
  t.deepEqual(await kept(['ab-'], { delimiter: '--', maxLength: 2 }), ['ERR_RING_FULL'])
  function* cutShort() {
    yield 'abc'
    throw Object.assign(new Error('cut'), { code: 'ECONNRESET' })
  }
  t.deepEqual(await kept(cutShort(), { size: 2 }), ['ab', 'ECONNRESET'])

  for (const size of [0, 1.5, 2 ** 24 + 1]) fails(() => frames([], { size }), 'ERR_OUT_OF_RANGE', /^size/)
  fails(() => frames([], { size: 2, rest: 'drop' }), 'ERR_INVALID_ARG_VALUE', /^rest .* 'drop'/)
  fails(() => frames([], { prefix: 'uint8', rest: 'keep' }), 'ERR_INVALID_ARG_VALUE', /^rest must be left out/)
})
