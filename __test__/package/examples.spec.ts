import test from 'ava'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { FileRing, lines as linesOf } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { example, node, root, temporaryFolder } from '../support/programs'

test.serial('the service reports on the requests that it took', async (t) => {
  // Each reading of the clock is a microsecond later, so that no request leaves the window however slow the machine is.
  const [folder, clock] = [temporaryFolder(t), 'let time = 0; performance.now = () => (time += 0.001)']
  writeFileSync(join(folder, 'service.cjs'), `${clock}; require(${JSON.stringify(example('service'))})`)
  const output = await node([join(folder, 'service.cjs'), join(folder, 'ring')])
  const figure = (name) => Number(output.match(new RegExp(`^${name} +([\\d.]+)`, 'm'))[1])
  t.is(figure('count'), 3000)
  t.regex(output, /hung up after event 999\nit came back, and got events 1000 to 2999 /)
  t.true(figure('mean') > 0 && figure('p50') <= figure('p99') && figure('p99') <= figure('max'))
  t.is(output.match(/GET \/items\/\d+/g).length, 5)
})

const tail = (input, ...args) => spawnSync(process.execPath, [example('tail'), ...args], { input, encoding: 'utf8' })
const LOG = Array.from({ length: 30_000 }, (_, i) => `${i} ${'é😀'.repeat(i % 9)}\n`).join('')
const unix = when(isUnix).serial

unix("tail agrees with the system's", (t) => {
  const path = join(temporaryFolder(t), 'log')
  for (const text of [LOG, `${LOG}unended`, '', '\n', 'a', '\n\n\n\n', `${'x'.repeat(300_000)}\nb\n`]) {
    writeFileSync(path, text)
    for (const count of ['0', '3', '20000']) {
      // The example ends every line.
      const expected = spawnSync('tail', ['-n', count, path], { encoding: 'utf8' }).stdout.replace(/[^\n]$/, '$&\n')
      t.is((count === '3' ? tail(text, count) : tail('', count, path)).stdout, expected)
    }
  }
})

test.serial('tail reads text as people save it, or says why not', (t) => {
  const windows = `\uFEFF${'é\nb😀\n'.replaceAll('\n', '\r\n')}`
  for (const input of [windows, Buffer.from(windows, 'utf16le'), Buffer.from(windows, 'utf16le').swap16()])
    t.is(tail(input).stdout, 'é\nb😀\n')
  t.regex(tail(Buffer.from('é\n', 'latin1')).stderr, /line 1 is not utf-8/)
  t.is(tail(Buffer.from('é\n', 'latin1'), '1', '-', 'latin1').stdout, 'é\n')
})

test.serial('echo gets every message back over a socket', async (t) => {
  t.is(await node([example('echo')]), '200 of 200 messages came back intact\n')
})

test.serial("stderr-tail reports the end of a child's stderr", async (t) => {
  const child = "process.stderr.write('é'.repeat(1e5) + 'end'); process.exitCode = 3"
  const output = await node([example('stderr-tail'), process.execPath, '-e', child.replace('é', '\\xe9')])
  t.is(output, `failed with 3; 134467 earlier bytes of stderr are left out\n${'é'.repeat(32_766)}end\n`)
})

test.serial('cluster-log has every line of every worker, the killed one too', async (t) => {
  const lines = (await node([example('cluster-log')])).trimEnd().split('\n')
  t.regex(lines.pop(), /1 of its senders did not close/)
  for (const [worker, length] of Object.entries({ a: 1000, b: 500, b2: 1000 })) {
    const expected = Array.from({ length }, (_, line) => `worker ${worker} line ${line}`)
    t.deepEqual(
      lines.filter((line) => line.startsWith(`worker ${worker} `)),
      expected,
    )
  }
})

test.serial('the command follows a cluster through a reload, and has every line', async (t) => {
  const [path, requests, served] = [join(temporaryFolder(t), 'ring'), new Map(), []]
  FileRing.open(path, { capacity: 2 ** 24 }).close()
  const follower = spawn(process.execPath, [join(root, 'dist/cli.js'), 'cat', path, '--follow'])
  const running = node([example('cluster-reload'), path])
  for await (const line of linesOf(follower.stdout)) {
    const entry = JSON.parse(line)
    if (entry.msg === 'stopped') break
    if (entry.msg === 'leaving') served.push(entry.served === (requests.get(entry.pid) ?? 0))
    if (entry.msg !== 'served') continue
    t.is(entry.request, requests.get(entry.pid) ?? 0)
    requests.set(entry.pid, entry.request + 1)
  }
  follower.kill()
  await Promise.all([running, once(follower, 'exit')])
  t.deepEqual(served, [true, true, true, true])
})

test.serial('batches writes every row that it accepted', async (t) => {
  t.is(await node([example('batches')]), '2345 rows accepted, 2345 written\n')
})

test.serial('audio measures the sine that was sent', async (t) => {
  t.is(await node([example('audio')]), `10 s of audio, RMS ${Math.SQRT1_2.toFixed(4)}\n`)
})

test.serial('the circuit breaker opens in the outage and closes after it', async (t) => {
  t.is(await node([example('circuit-breaker')]), '25 s: open\n33 s: closed\n')
})

for (const ending of ['exit', 'throw', 'kill']) {
  test.serial(`pino-log has every line of a service that ends by ${ending}`, async (t) => {
    const lines = (await node([example('pino-log'), ending]))
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
    if (ending === 'throw') t.like(lines.pop(), { level: 60, err: { message: 'out of coffee' } })
    t.deepEqual(
      lines.map(({ request }) => request),
      Array.from({ length: 1000 }, (_, i) => i),
    )
  })
}

test.serial('server-sent events resume, and a stale client hears what it missed', async (t) => {
  t.is(await node([example('server-sent-events')]), 'a b\nc\nmissed 2 f g h\n')
})

test.serial("the scrollback's replay starts at a line, and has all the rest", async (t) => {
  const print = (count) =>
    `process.stdout.write(Array.from({ length: ${count} }, (_, i) => i + ' \\xe9\\n').join('') + '$ ')`
  const outputOf = (from, to) => `${Array.from({ length: to - from }, (_, i) => `${from + i} é\n`).join('')}$ `
  t.is(await node([example('scrollback'), process.execPath, '-e', print(10)]), outputOf(0, 10))
  const replay = await node([example('scrollback'), process.execPath, '-e', print(50_000)])
  t.is(replay, outputOf(parseInt(replay), 50_000))
  t.true(replay.length > 40_000 && replay.length < 65_536)
})

test.serial('ndjson reads every order of a fetch body', async (t) => {
  t.is(await node([example('ndjson')]), `50000 orders, ${500 * 4950} cents\n`)
})

test.serial('the command reads the last words of a flight recorder that was killed', async (t) => {
  const path = join(temporaryFolder(t), 'ring')
  t.not(spawnSync(process.execPath, [example('flight-recorder'), path]).status, 0)
  const lines = (await node([join(root, 'dist/cli.js'), 'cat', path, '--last', '2'])).trimEnd().split('\n')
  t.like(
    lines.map((line) => JSON.parse(line)),
    [{ request: 49_999 }, { msg: 'memory is running out' }],
  )
})

test.serial('every worker follows the whole price feed', async (t) => {
  t.deepEqual(
    (await node([example('price-feed')])).trimEnd().split('\n').sort(),
    ['ACME', 'GLOBEX', 'INITECH'].map((name, index) => `${name} closed at ${39_997 + index}; 30000 quotes, 0 missed`),
  )
})

test.serial('the rate limiter refuses a burst, and its Retry-After is long enough', async (t) => {
  t.is(await node([example('rate-limiter')]), 'ann 200 200 200 429, Retry-After 1\nbob 200\nann, after waiting 200\n')
})

test.serial('the low-pass filter keeps the low tone and takes out the high one', async (t) => {
  const levels = (await node([example('low-pass')])).match(/-?[\d.]+(?= dB)/g).map(Number)
  t.true(levels.length === 2 && Math.abs(levels[0]) < 0.5 && levels[1] < -45, `${levels}`)
})

test.serial(
  'the outbox delivers every webhook through an outage and a kill, but for a poison job, in few lines',
  async (t) => {
    t.is(
      await node([example('webhooks')]),
      '299 orders arrived in order, after 5 refusals and a kill\ndead letters: order 100\n',
    )
    const source = readFileSync(join(root, 'examples/webhooks.ts'), 'utf8')
    t.true(source.match(/^(?! *\/).*\b(FileRing|outbox|reader)\b/gm).length < 15)
  },
)

test.serial('the serial reader loses only the four frames that were damaged', async (t) => {
  const skipped = 36 - 9 + 30 + 36 + 36
  t.is(
    await node([example('serial-gps')]),
    `96 positions, the last at 47.30099, 8.50099; ${skipped} bytes skipped in 4 places\n`,
  )
})
