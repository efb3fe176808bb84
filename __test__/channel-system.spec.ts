// What a channel leaves in, and accepts from, Linux's shared memory.
import test from 'ava'
import { execFileSync, spawnSync } from 'node:child_process'
import {
  chmodSync,
  chownSync,
  existsSync,
  linkSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { Channel } from 'ringlet'
import { launch } from './support/peers'
import { nativeLinux, program, scenario } from './support/programs'
import { fails } from './support/storage'

const when = (possible) => (possible ? test.serial : test.skip)
const linux = when(process.platform === 'linux')
const asRoot = when(nativeLinux && process.geteuid() === 0)
const pathOf = (name) => `/dev/shm/ringlet-${process.geteuid()}-${name}`

function reserve(t, label) {
  const name = `${label}-${process.pid}`
  t.teardown(() => rmSync(pathOf(name), { force: true }))
  return [name, pathOf(name)]
}

linux('a segment is private, has its space reserved, and is no larger than its rings need', (t) => {
  const channel = Channel.create({ capacity: 2 ** 16, senders: 2 })
  const { mode, size, blocks } = statSync(pathOf(channel.name))
  t.deepEqual([mode & 0o777, size, blocks * 512 >= size], [0o600, 2 ** 17 + 4096, true])
  channel.close()
  t.false(existsSync(pathOf(channel.name)))
})

linux('a clean exit leaves nothing; a later create clears what a kill left, and nothing live', async (t) => {
  const [name, path] = reserve(t, 'exit')
  for (const how of ['exit', 'end']) {
    await launch(t, 'process', { job: 'create', name, how }).exited
    t.false(existsSync(path))
  }
  const child = launch(t, 'process', { job: 'create', name, how: 'stay' })
  await child.said
  Channel.create().close()
  t.true(existsSync(path))
  child.kill()
  await child.exited
  Channel.create().close()
  t.false(existsSync(path))
})

linux('a planted file or link is refused, and left alone', (t) => {
  const [name, path] = reserve(t, 'planted')
  const target = `/dev/shm/not-ringlet-${process.pid}`
  t.teardown(() => rmSync(target))
  writeFileSync(target, 'precious', { mode: 0o600 })
  const plants = [
    () => symlinkSync(target, path),
    () => linkSync(target, path),
    () => execFileSync('mkfifo', ['-m', '600', path]),
    () => writeFileSync(path, 'x') ?? chmodSync(path, 0o666),
  ]
  if (process.geteuid() === 0)
    plants.push(() => writeFileSync(path, 'x', { mode: 0o600 }) ?? chownSync(path, 65_534, 65_534))
  for (const plant of plants) {
    plant()
    fails(() => Channel.create({ name }), 'ERR_RING_IN_USE', /refused/)
    fails(() => Channel.open(name), 'ERR_RING_CORRUPT', /refused/)
    rmSync(path)
  }
  t.is(readFileSync(target, 'utf8'), 'precious')
})

linux('a segment that is empty, half made or of another version gives a clear error', (t) => {
  const [name, path] = reserve(t, 'broken')
  for (const size of [0, 8192]) {
    writeFileSync(path, Buffer.alloc(size), { mode: 0o600 })
    fails(() => Channel.open(name), 'ERR_RING_NOT_FOUND')
  }
  const channel = Channel.create({ name })
  writeFileSync(path, Buffer.from('RNGL\x02'), { flag: 'r+' })
  fails(() => Channel.open(name), 'ERR_RING_CORRUPT', /layout version 2/)
  writeFileSync(path, Buffer.from('RNGL\x01'), { flag: 'r+' })
  for (const size of [4096, 0]) {
    truncateSync(path, size)
    fails(() => Channel.open(name), 'ERR_RING_CORRUPT')
  }
  t.notThrows(() => channel.close())
})

asRoot('another user can neither find a channel nor open its file', async (t) => {
  const channel = Channel.create()
  const job = { job: 'openAs', name: channel.name, id: 65_534, how: pathOf(channel.name) }
  t.deepEqual(await launch(t, 'process', job).said, ['ERR_RING_NOT_FOUND', 'EACCES'])
  channel.close()
})

when(nativeLinux && spawnSync('unshare', ['-rm', 'true']).status === 0)(
  'shared memory that is too small gives ERR_RING_ALLOC at create',
  (t) => {
    // In a mount namespace of its own, so the machine's /dev/shm is untouched.
    const script = 'mount -t tmpfs -o size=1m tmpfs /dev/shm && exec "$@"'
    const output = execFileSync('unshare', [
      '-rm',
      'sh',
      '-c',
      script,
      'sh',
      process.execPath,
      program('channel'),
      'tooLarge',
    ])
    t.deepEqual(JSON.parse(output), ['ERR_RING_ALLOC', [], true])
  },
)

when(nativeLinux)('10,000 rounds of create and close leak no descriptor, thread or mapping', async (t) => {
  const { before, atOnce, after } = await scenario('channel', 'rounds')
  t.deepEqual([atOnce.slice(0, 2), after.slice(0, 2)], [before.slice(0, 2), before.slice(0, 2)])
  // V8's own heap comes and goes in mappings too.
  t.true(atOnce[2] < before[2] + 1000 && after[2] < before[2] + 200, `${before[2]}, ${atOnce[2]}, ${after[2]}`)
})

when(nativeLinux)('trySend of bytes and pollRaw allocate nothing', async (t) => {
  t.true((await scenario('channel', 'allocation')) < 10_000)
})
