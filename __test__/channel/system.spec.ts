// What a channel leaves in, and accepts from, Linux's shared memory.
import { execFileSync, spawnSync } from 'node:child_process'
import {
  chmodSync,
  chownSync,
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { when } from '../support/conditions'
import { launch } from '../support/peers'
import { isLinux, nativeLinux, program, scenario, temporaryFolder } from '../support/programs'
import { fails } from '../support/storage'

const linux = when(isLinux).serial
const asRoot = when(nativeLinux && process.geteuid() === 0).serial
const pathOf = (name) => `/dev/shm/ringlet-${process.geteuid()}-${name}`

function reserve(t, label) {
  const name = `${label}-${process.pid}`
  t.teardown(() => rmSync(pathOf(name), { force: true }))
  return [name, pathOf(name)]
}

/** While other tests keep many channels, not every `create` looks at them all. */
async function clearedAway(path) {
  for (let tries = 0; tries < 100 && existsSync(path); tries++) await setTimeout(20, Channel.create().close())
}

/** From the pairs of key and value that Linux gives a new program. */
function pageSize() {
  const [AT_PAGESZ, words] = [6n, new BigUint64Array(new Uint8Array(readFileSync('/proc/self/auxv')).buffer)]
  return Number(words[words.findIndex((word, index) => index % 2 === 0 && word === AT_PAGESZ) + 1])
}

linux('a segment is private, has its space reserved, and is no larger than its rings need', (t) => {
  const channel = Channel.create({ capacity: 2 ** 16, senders: 2 })
  const { mode, size, blocks } = statSync(pathOf(channel.name))
  t.deepEqual([mode & 0o777, size, blocks * 512 >= size], [0o600, 2 ** 17 + pageSize(), true])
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
  await clearedAway(path)
  t.false(existsSync(path))
})

linux('a planted file or link is refused, and left alone', (t) => {
  const [name, path] = reserve(t, 'planted')
  const target = `/dev/shm/not-ringlet-${process.pid}`
  t.teardown(() => rmSync(target))
  writeFileSync(target, 'precious', { mode: 0o600 })
  // Until it has been changed it looks like a dead channel's, which another process might clear away.
  function plantFile(change) {
    writeFileSync(`${target}-draft`, 'x', { mode: 0o600 })
    change(`${target}-draft`)
    renameSync(`${target}-draft`, path)
  }
  const plants = [
    () => symlinkSync(target, path),
    () => linkSync(target, path),
    () => execFileSync('mkfifo', ['-m', '600', path]),
    () => plantFile((draft) => chmodSync(draft, 0o666)),
  ]
  if (process.geteuid() === 0) plants.push(() => plantFile((draft) => chownSync(draft, 65_534, 65_534)))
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
  writeFileSync(path, Buffer.from('RNGL\x01'), { flag: 'r+' })
  fails(() => Channel.open(name), 'ERR_RING_CORRUPT', /layout version 1 and this ringlet uses 2/)
  writeFileSync(path, Buffer.from('RNGL\x02'), { flag: 'r+' })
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

const isolated = when(nativeLinux && spawnSync('unshare', ['-rm', 'true']).status === 0).serial

/** In a mount namespace of its own, so the machine's /dev/shm is untouched. */
function afterMounting(mount, which, env = {}) {
  const args = ['-rm', 'sh', '-c', `${mount} && exec "$@"`, 'sh', process.execPath, program('channel'), which]
  return JSON.parse(execFileSync('unshare', args, { env: { ...process.env, ...env }, stdio: 'pipe' }))
}

isolated('shared memory that is too small gives ERR_RING_ALLOC at create', (t) => {
  t.deepEqual(afterMounting('mount -t tmpfs -o size=1m tmpfs /dev/shm', 'tooLarge'), ['ERR_RING_ALLOC', [], true])
})

isolated('with no /dev/shm, channels use a private folder under the temporary one', (t) => {
  const TMPDIR = temporaryFolder(t)
  const noShm = 'mount -t tmpfs tmpfs /dev && touch /dev/null'
  t.deepEqual(afterMounting(noShm, 'echo', { TMPDIR }), [['ringlet-0', 0o700]])
  t.deepEqual(readdirSync(join(TMPDIR, 'ringlet-0')), [])
  chmodSync(join(TMPDIR, 'ringlet-0'), 0o777)
  t.throws(() => afterMounting(noShm, 'echo', { TMPDIR }), { message: /not a private folder.*TMPDIR/ })
})

isolated('a wake-up crosses network namespaces', (t) => {
  t.deepEqual(afterMounting('true', 'echo', { TMPDIR: temporaryFolder(t), ISOLATE: '1' }), [])
})

linux("a thread's doorbell is private, and goes with it however it ends", async (t) => {
  const bellOf = (name) => {
    const address = readFileSync(pathOf(name)).readBigUInt64LE(136)
    return `/dev/shm/ringlet-bell-${address.toString(16).padStart(16, '0')}`
  }
  for (const kind of ['thread', 'process']) {
    const [name] = reserve(t, `bell-${kind}`)
    const peer = launch(t, kind, { job: 'create', name, how: 'stay', id: 'waits' })
    await peer.said
    const bell = bellOf(name)
    t.is(statSync(bell).mode, 0o10_600)
    peer.kill()
    await peer.exited
    if (kind === 'process') await clearedAway(bell)
    t.false(existsSync(bell))
  }
})

when(nativeLinux).serial('waiting takes no thread, and two descriptors beside one for each channel', async (t) => {
  t.deepEqual(await scenario('channel', 'idleReceivers'), [302, 0, 0])
})

when(nativeLinux).serial('1,500 receivers that are woken at once are all served', async (t) => {
  t.is(await scenario('channel', 'manyAtOnce'), 1500)
})

when(nativeLinux).serial('waking a dead receiver raises no SIGPIPE', async (t) => {
  t.true(await scenario('channel', 'ringTheDead'))
})

when(nativeLinux).serial('what is thrown after a wake-up is an uncaught exception', async (t) => {
  t.is(await scenario('channel', 'throwAfterWaking'), 'SyntaxError')
})

when(nativeLinux).serial('10,000 rounds of create and close leak no descriptor, thread or mapping', async (t) => {
  // From Node 24 the young generation alone can grow by hundreds of mappings.
  const { before, atOnce, after } = await scenario('channel', 'rounds', ['--max-semi-space-size=2'])
  t.deepEqual([atOnce.slice(0, 2), after.slice(0, 2)], [before.slice(0, 2), before.slice(0, 2)])
  // V8's own heap comes and goes in mappings too.
  t.true(atOnce[2] < before[2] + 500 && after[2] < before[2] + 200, `${before[2]}, ${atOnce[2]}, ${after[2]}`)
})

when(nativeLinux).serial('trySend of bytes and pollRaw allocate nothing', async (t) => {
  t.true((await scenario('channel', 'allocation')) < 10_000)
})
