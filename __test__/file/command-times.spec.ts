// `ringlet write`, and what `cat` and `info` do with times.
import test from 'ava'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { fileOf, fileWithTimes, newPath, newRing, recordsOf, texts } from '../support/files'
import { isPending, until } from '../support/polling'
import { root } from '../support/programs'
import { seeded } from '../support/storage'

const COMMAND = join(root, 'dist/cli.js')
const onUnix = when(isUnix)

function ringlet(args, input = '') {
  const env = { ...process.env, TZ: 'America/New_York' }
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], { input, env })
  return [status, stdout.toString('latin1'), String(stderr)]
}

function startWriting(t, path) {
  const child = spawn(process.execPath, [COMMAND, 'write', path])
  t.teardown(() => child.kill('SIGKILL'))
  return { child, exited: once(child, 'close') }
}

test('any bytes that write is given come out of cat, and its file has times', (t) => {
  const [path, random] = [newPath(), seeded(1)]
  const noise = Buffer.from(Array.from({ length: 100_000 }, () => 256 * random()))
  const input = Buffer.concat([noise, Buffer.alloc(600_000, 'é'), Buffer.from('\r\n\n\0\n')])
  t.deepEqual(ringlet(['write', path, '--capacity', '1M'], input), [0, '', ''])
  t.deepEqual(ringlet(['write', path], 'no end'), [0, '', ''])
  t.true(ringlet(['cat', path])[1] === `${input.toString('latin1')}no end\n`)
  t.like(JSON.parse(ringlet(['info', path, '--json'])[1]), { capacity: 2 ** 20, times: true })
  t.regex(ringlet(['write', path, '--capacity', '2M']).join(), /^1,,ringlet: --capacity must be .*got 2097152\n$/)
  t.regex(ringlet(['write', newPath()]).join(), /^1,,ringlet: there is no ring.*--capacity/)
})

test('sizes are read as people type them', (t) => {
  for (const [size, bytes] of Object.entries({ 70000: 70_000, '64k': 65_536, '1.5MiB': 1_572_864, '1 mb': 2 ** 20 })) {
    const path = newPath()
    t.is(ringlet(['write', path, '--capacity', size])[0], 0)
    const ring = FileRing.open(path)
    ring.close()
    t.is(ring.capacity, bytes)
  }
  for (const size of ['64', '17G', '1,5G', 'M', '64x']) {
    t.regex(ringlet(['write', newPath(), '--capacity', size]).join(), /^2,,ringlet: --capacity must be .*such as/)
  }
})

for (const [signal, code] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  onUnix(`write outlasts a service that logs after ${signal} to them both`, async (t) => {
    const ring = newRing({ shared: true })
    const service = `const alive = setInterval(() => {}, 1000)
      process.on('${signal}', () => setTimeout(() => (console.log('closing\\nclosed'), clearInterval(alive)), 200))
      console.log('up')`
    const script = `trap : INT TERM; "$0" -e "$1" | "$0" "$2" write "$3"; echo "\${PIPESTATUS[@]}"`
    const group = spawn('bash', ['-c', script, process.execPath, service, COMMAND, ring.path], { detached: true })
    const [codes, said] = [group.stdout, group.stderr].map(async (stream) => (await stream.toArray()).join(''))
    await until(() => ring.next === 1)
    process.kill(-group.pid, signal)
    t.deepEqual([await codes, texts(ring.path)], ['0 0\n', ['0:up\n', '1:closing\n', '2:closed\n']])
    t.regex(await said, new RegExp(`^ringlet: got ${signal}, and goes on[^\n]*\n$`))
    ring.close()
  })

  // Alone, since a test that blocks the event loop would put more than a second between the first two signals.
  onUnix.serial(`write stores the start of a line on ${signal}, if that comes again after a second`, async (t) => {
    const ring = newRing({ shared: true })
    const { child, exited } = startWriting(t, ring.path)
    child.stdin.write('first\n')
    await until(() => ring.next === 1)
    child.kill(signal)
    await once(child.stderr, 'data')
    child.kill(signal)
    await setTimeout(1100)
    child.stdin.write('whole\nhalf')
    await until(() => ring.next === 2)
    child.kill(signal)
    t.deepEqual([(await exited)[0], texts(ring.path).slice(1)], [code, ['1:whole\n', '2:half']])
    ring.close()
  })
}

onUnix('write stops at the first signal if its input is no pipe', async (t) => {
  const ring = newRing({ shared: true })
  const input = openSync('/dev/urandom', 'r')
  const child = spawn(process.execPath, [COMMAND, 'write', ring.path], { stdio: [input, 'ignore', 'inherit'] })
  closeSync(input)
  await until(() => ring.next > 0)
  child.kill('SIGTERM')
  t.is((await once(child, 'exit'))[0], 143)
  ring.close()
})

test('write keeps to an overflow that was named after the file was made, and gives no warning', async (t) => {
  const path = fileOf([])
  const ring = FileRing.open(path, { overflow: 'reject' })
  const count = ring.pushAll(Array(100).fill('x'.repeat(1000)))
  ring.close()
  const { child, exited } = startWriting(t, path)
  const said = child.stderr.toArray()
  child.stdin.end('more\n')
  await until(() => JSON.parse(ringlet(['info', path, '--json'])[1]).writers === 1)
  const other = FileRing.open(path, { shared: true })
  t.true(await isPending(exited))
  t.like(other, { offset: 0, next: count })
  other.release(1)
  t.deepEqual([(await exited)[0], await said, other.next], [0, [], count + 1])
  other.close()
})

test('on a ring that rejects, write waits for room', async (t) => {
  const ring = newRing({ shared: true, overflow: 'reject' })
  const lines = Array.from({ length: 3000 }, (_, i) => `${String(i).padEnd(99)}\n`)
  const [{ child, exited }, reader, found] = [startWriting(t, ring.path), FileRing.read(ring.path), []]
  child.stdin.end(lines.join(''))
  await until(() => ring.used > ring.capacity - 200)
  while (found.length < lines.length) {
    for (const { value } of await reader.receiveMany(200)) found.push(String(value))
    ring.release(reader.position)
  }
  t.deepEqual([(await exited)[0], found], [0, lines])
  reader.close()
  ring.close()
})

onUnix('write says so if it is stopped with lines that have no room for 5 seconds', async (t) => {
  const ring = newRing({ shared: true, overflow: 'reject' })
  const { child, exited } = startWriting(t, ring.path)
  ring.pushAll(Array(4).fill(Buffer.alloc(16_000)))
  child.stdin.write(`fits\n${'a'.repeat(2000)}\n`)
  await until(() => ring.synced === 5)
  child.kill('SIGTERM')
  t.regex((await child.stderr.toArray()).join(''), /goes on[^]*ring was full/)
  t.deepEqual([(await exited)[0], recordsOf(ring.path).length], [1, 5])
  ring.close()
})

test('cat takes ages and dates as people type them, in the local zone unless they have one', (t) => {
  const dates = ['2020-03-01T04:59:59Z', '2020-03-01T05:00:00Z', '2020-03-01T19:30:00Z'].map(Date.parse)
  const path = fileWithTimes([...'abcde'], [...dates, Date.now() - 80 * 60_000, Date.now() - 5 * 60_000])
  for (const [since, letters] of Object.entries({
    '15m': 'e',
    '1h30m': 'de',
    '2 hours ago': 'de',
    '2020-03-01': 'bcde',
    '2020-03-01 14:30': 'cde',
    '2020-03-01T14:30:00.001': 'de',
    '2020-03-01t05:00z': 'bcde',
    '2020-03-01 20:30:00 +0100': 'cde',
  })) {
    t.is(ringlet(['cat', path, '--since', since]).join('').replaceAll('\n', ''), `0${letters}`, since)
  }
  t.deepEqual(ringlet(['cat', path, '--follow', '--since', '2020-03-01', '--until', '1h']), [0, 'b\nc\nd\n', ''])
  for (const time of ['12/01/2026', '15', '1M', '2026-02-30', '2020-03-08 02:30']) {
    t.regex(ringlet(['cat', path, '--until', time]).join(), /^2,,ringlet: --until must be .*such as 2026-12-01/, time)
  }
  t.regex(ringlet(['cat', path, '--since', '2020-11-01 01:30']).join(), /^2,.*zone, as in 2020-11-01T05:30/)
  t.regex(ringlet(['cat', path, '--since', '1h', '--until', '2h']).join(), /^2,.*earlier than --until/)
})

test('cat and info show times, and say when a file has none', (t) => {
  const [first, last] = ['2020-03-01T05:00:00.000Z', '2020-03-02T06:00:00.007Z']
  const long = 'x'.repeat(2 ** 14)
  const path = fileWithTimes(['a\nb\n', '', long, 'end\n'], [first, first, first, last].map(Date.parse))
  t.is(ringlet(['cat', path, '--times'])[1], `${first} a\n${first} b\n${first} \n${first} ${long}end\n`)
  t.deepEqual(JSON.parse(ringlet(['cat', path, '--json', '--last=1'])[1]), { sequence: 3, time: last, text: 'end\n' })
  t.like(JSON.parse(ringlet(['info', path, '--json'])[1]), { times: true, oldest: first, newest: last })
  t.regex(ringlet(['info', path])[1], /\noldest +2020-03-01T05:00:00.000Z \(\d+d ago\)\nnewest +2020-03-02/)

  const plain = fileOf(['a'])
  t.like(JSON.parse(ringlet(['info', plain, '--json'])[1]), { times: false, oldest: null, newest: null })
  for (const option of ['--times', '--since=1h']) t.regex(ringlet(['cat', plain, option]).join(), /^1,,.*times: true/)
})

test('--last counts within the period, and a period that the ring has outlived gets a note', (t) => {
  const path = fileWithTimes(
    [...'abcdefg'],
    [1, 2, 3, 4, 5, 6, 7].map((day) => Date.UTC(2020, 0, day)),
  )
  t.deepEqual(ringlet(['cat', path, '-f', '--last', '3', '--until', '2020-01-05T00:00Z']), [0, 'b\nc\nd\n', ''])
  t.deepEqual(ringlet(['cat', path, '--since', '2019-01-01', '--last', '9']), [0, 'a\nb\nc\nd\ne\nf\ng\n', ''])
  const ring = FileRing.open(path)
  ring.release(4)
  ring.close()
  const [status, printed, note] = ringlet(['cat', path, '--since', '2020-01-02'])
  t.deepEqual([status, printed], [0, 'e\nf\ng\n'])
  t.regex(note, /^ringlet: the ring starts with record 4, of 2020-01-05T00:00:00.000Z, so earlier/)
  t.deepEqual(ringlet(['cat', path, '--since', '2020-01-05T12:00Z']), [0, 'f\ng\n', ''])
  t.deepEqual(ringlet(['cat', path, '--since', '2020-01-02', '--last', '1']), [0, 'g\n', ''])
})

test('a time may be one of today or seconds since 1970, and -n is --last', (t) => {
  const today = new Date().toLocaleDateString('sv', { timeZone: 'America/New_York' })
  const noon = Date.parse(`${today}T12:00Z`)
  const offset = noon - Date.parse(`${new Date(noon).toLocaleString('sv', { timeZone: 'America/New_York' })}Z`)
  const at1340 = Date.parse(`${today}T13:40Z`) + offset
  const path = fileWithTimes([...'abc'], [at1340 - 1, at1340, at1340 + 30_000])
  for (const [since, letters] of [
    ['13:40', 'bc'],
    [' 13:40:15 ', 'c'],
    ['9:05', 'abc'],
    [`@${at1340 / 1000}`, 'bc'],
    [`@${at1340 / 1000}.5`, 'c'],
  ]) {
    t.is(ringlet(['cat', path, '--since', since])[1].replaceAll('\n', ''), letters, since)
  }
  for (const bad of ['25:00', '13:60', '1:40pm', '@', `@${at1340}`, String(at1340 / 1000)]) {
    t.regex(ringlet(['cat', path, '--since', bad]).join(), /^2,,.*--since must be.*13:40.*@1798723200/, bad)
  }
  t.deepEqual(ringlet(['cat', path, '-n', '1']), [0, 'c\n', ''])
})
