// The shipped `decide`, between models of a ring and of Redis, through failovers, deletions, standbys and lost answers.
import test from 'ava'
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { seeded } from '../support/storage'

const { decide, START } = require('../../../dist/internal.js').forwarding

const checksumOf = (sequence) => (sequence * 7919) % 1009
const numbersIn = (runs) => runs.flatMap(([from, to]) => Array.from({ length: to - from }, (_, i) => from + i))

class World {
  /** The file still has the bytes of the released records from `kept` on. */
  ring = { noted: 0, kept: 0, first: 0, synced: 0 }
  redis = { mark: '', entries: [] }
  /** The earlier states of Redis that a replica may be in. */
  replicas = []
  /** Requests that were given up, and that a client may yet deliver. */
  strays = []
  everTaken = new Set()
  releasedUnsent = new Set()
  confirmed = new Set()
  reportedLost = new Set()
  reportedMissed = []
  /** The records below this number had been released when the stream was last deleted. */
  releasedAtDeletion = 0

  constructor(seed, releases) {
    const random = seeded(Math.imul(seed, 0x9e3779b1))
    this.below = (count) => Math.floor(random() * count)
    this.forwarders = releases.map((release) => ({ releases: release, progress: START }))
  }

  tell(forwarder, event) {
    const view = { ...this.ring, releases: forwarder.releases, hasChecksum: (at, sum) => checksumOf(at) === sum }
    const before = structuredClone(forwarder.progress)
    const decision = decide(forwarder.progress, view, event)
    assert.deepEqual(forwarder.progress, before, 'decide changed its argument')
    forwarder.progress = decision.progress
    return decision
  }

  /** What the script does. */
  execute({ seen, after, records }) {
    const { mark, entries } = this.redis
    if (mark !== seen || records.length === 0) return mark
    assert.ok(records[0] > (entries.at(-1) ?? -1), 'a record came twice, or out of order')
    assert.ok(records[0] >= this.releasedAtDeletion, 'a released record came back to a deleted stream')
    for (const record of records) this.everTaken.add(record)
    if (mark !== '') this.replicas.push(this.redis)
    this.redis = { mark: after, entries: [...entries, ...records] }
    return after
  }

  request(forwarder) {
    const { send } = this.tell(forwarder, { is: 'look' })
    const readable = numbersIn(send).filter((record) => record >= this.ring.kept)
    const records = readable.slice(0, 1 + this.below(4))
    assert.ok(records.every((record) => record < this.ring.synced))
    const end = readable[records.length] ?? send.at(-1)?.[1] ?? forwarder.progress.position
    const runs = records.map((record) => [record, record + 1])
    const { progress } = this.tell(forwarder, { is: 'request', runs, checksum: checksumOf(records.at(-1)), end })
    forwarder.request = { seen: progress.mark ?? '', after: progress.pending.mark, records }
  }

  hear(forwarder) {
    const { answer, after, records } = forwarder.request
    const { progress, release, lost, missed } = this.tell(forwarder, { is: 'answer', mark: answer })
    forwarder.request = undefined
    assert.equal(progress.mark, answer, "the ring's own mark was refused")
    if (answer === after) for (const record of records) this.confirmed.add(record)
    for (const record of numbersIn(lost)) this.reportedLost.add(record)
    this.reportedMissed.push(...numbersIn(missed))
    if (release !== undefined) {
      assert.ok(forwarder.releases)
      for (const record of numbersIn([[this.ring.first, release]])) assert.ok(this.everTaken.has(record))
      this.ring.first = release
    }
    this.ring.noted = progress.position
  }

  /** Takes a forwarder's exchange one step further. */
  advance(forwarder) {
    if (forwarder.request === undefined) this.request(forwarder)
    else if (forwarder.request.answer === undefined) forwarder.request.answer = this.execute(forwarder.request)
    else this.hear(forwarder)
  }

  exchange(forwarder) {
    do this.advance(forwarder)
    while (forwarder.request !== undefined)
  }

  settle(forwarder) {
    for (let exchanges = 0; exchanges < 3 || forwarder.progress.position < this.ring.synced; exchanges++) {
      assert.ok(exchanges < 500, 'it never caught up')
      this.exchange(forwarder)
    }
  }
}

const ACTIONS = {
  push: ({ ring, below }) => (ring.synced += 1 + below(3)),
  overwrite: ({ ring, below }) => (ring.kept += below(ring.first - ring.kept + 1)),
  release({ ring, below, everTaken, releasedUnsent, forwarders }) {
    const end = Math.min(ring.first + below(4), ring.synced)
    const underWay = forwarders.flatMap(({ request }) => request?.records ?? [])
    for (; ring.first < end; ring.first++) {
      if (!everTaken.has(ring.first) && !underWay.includes(ring.first)) releasedUnsent.add(ring.first)
    }
  },
  failOver(world) {
    if (world.replicas.length > 0) world.redis = world.replicas.splice(-1 - world.below(3))[0]
  },
  delete(world) {
    // A first batch that arrives after a deletion cannot be told from one that arrives in time, so none does here.
    for (const forwarder of world.forwarders) if (forwarder.request !== undefined) world.exchange(forwarder)
    Object.assign(world, { redis: { mark: '', entries: [] }, replicas: [], strays: [] })
    world.releasedAtDeletion = world.ring.first
  },
  loseAnswer(world, forwarder) {
    if (forwarder.request === undefined) return
    world.strays.push(forwarder.request)
    forwarder.request = undefined
    // The forwarder hears nothing of a time-out, and does of a lost connection.
    if (world.below(2) === 0) world.tell(forwarder, { is: 'failure' })
    else assert.deepEqual(world.tell(forwarder, { is: 'look' }).send, [])
  },
  deliverLate: (world) => world.strays.length > 0 && world.execute(world.strays.pop()),
  changeLeader: ({ forwarders }) => forwarders.push(forwarders.shift()),
  helpLeader: (world) => world.advance(world.forwarders.at(-1)),
  restart: (_, forwarder) => Object.assign(forwarder, { progress: START, request: undefined }),
}

function simulate(t, releases, actions, check = () => {}) {
  for (let seed = 1; seed <= 100; seed++) {
    const world = new World(seed, releases)
    const choices = ['push', 'push', ...actions]
    t.notThrows(() => {
      for (const forwarder of world.forwarders) world.exchange(forwarder)
      for (let step = 0; step < 150; step++) {
        if (world.below(3) > 0) world.advance(world.forwarders[0])
        else ACTIONS[choices[world.below(choices.length)]](world, world.forwarders[0])
      }
      // One may send again what another did not know was lost, so each has a second turn.
      for (const forwarder of [...world.forwarders, ...world.forwarders]) world.settle(forwarder)
      const { ring, redis } = world
      for (const record of numbersIn([[ring.first, ring.synced]])) assert.ok(redis.entries.includes(record))
      if (releases.includes(true)) assert.equal(ring.first, ring.synced)
      for (const { progress } of world.forwarders) assert.equal(progress.sent, redis.entries.length)
      check(world)
    }, `seed ${seed}`)
  }
}

function hasEveryRecord({ ring, redis, reportedLost, reportedMissed }) {
  assert.deepEqual([redis.entries, [...reportedLost, ...reportedMissed]], [numbersIn([[0, ring.synced]]), []])
}

function reportsEachLoss({ redis, confirmed, reportedLost }) {
  for (const record of confirmed) assert.ok(redis.entries.includes(record) || reportedLost.has(record))
}

const FAULTS = ['failOver', 'loseAnswer', 'deliverLate']
const STANDBYS = ['changeLeader', 'helpLeader']

test('every record arrives once through failovers and lost answers, while the file has its bytes', (t) =>
  simulate(t, [true], FAULTS, hasEveryRecord))

test('every record arrives once through lost answers, restarts and changes of leader', (t) =>
  simulate(t, [true, true, false], ['loseAnswer', 'deliverLate', 'restart', ...STANDBYS], hasEveryRecord))

test('what is never released arrives whole after any fault', (t) =>
  simulate(t, [false, false], [...FAULTS, ...STANDBYS, 'delete', 'restart'], hasEveryRecord))

test('a record that Redis confirmed is in the stream, or was reported as lost', (t) =>
  simulate(t, [true], [...FAULTS, 'delete', 'overwrite', 'release'], reportsEachLoss))

test('a record that was released unsent does not go after a failover, and is not reported', (t) =>
  simulate(t, [true], ['failOver', 'release'], ({ everTaken, releasedUnsent, reportedLost }) => {
    assert.deepEqual([[...releasedUnsent].filter((record) => everTaken.has(record)), [...reportedLost]], [[], []])
  }))

test('every record is in the stream, or was reported once as missed', (t) =>
  simulate(t, [true], ['loseAnswer', 'overwrite', 'release'], ({ ring, redis, reportedMissed }) => {
    const accounted = [...redis.entries, ...reportedMissed].sort((a, b) => a - b)
    assert.deepEqual(accounted, numbersIn([[0, ring.synced]]))
  }))

test('what was released stays so after a deletion, whichever forwarder leads', (t) =>
  simulate(t, [true, true], ['delete', 'release', ...STANDBYS]))

test('a standby asks Redis just when its leader has left records for it to release', (t) => {
  for (const releases of [
    [true, true],
    [false, true],
    [false, false],
  ]) {
    const world = new World(1, releases)
    const [leader, standby] = world.forwarders
    world.exchange(standby)
    world.ring.synced = 5
    world.settle(leader)
    const { owesRelease, send } = world.tell(standby, { is: 'look' })
    t.deepEqual([owesRelease, send], [!leader.releases && standby.releases, []])
  }
})

test('records stay in order, and only those that Redis took are released, with every fault at once', (t) =>
  simulate(t, [true, false, true], Object.keys(ACTIONS)))

test('a mark that the file never made is refused, even once the ring has moved past it', (t) => {
  for (const mark of ['9 0 9', `3 ${checksumOf(2) + 1} 3`, 'text']) {
    const world = new World(1, [true])
    for (const counts of [{ synced: 5 }, { first: 10, synced: 12 }]) {
      Object.assign(world.ring, counts)
      world.request(world.forwarders[0])
      const { progress, send, release } = world.tell(world.forwarders[0], { is: 'answer', mark })
      t.deepEqual([progress.mark, send, release], [undefined, [], undefined])
    }
  }
})

test('ringlet/redis loads the function that is tested here, and not the entry point of the tests', (t) => {
  const shipped = readFileSync(require.resolve('ringlet/redis'), 'utf8')
  t.true(shipped.includes("require('./decide.js')") && !shipped.includes('internal.js'))
  t.is(require('../../../dist/decide.js').decide, decide)
})
