// Jobs of 128 bytes that must not be lost.
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { BYTES, CAPACITY, newPath } from '../file/records'
import { measured, target, type Case, type Contender, type Figures, type Work } from '../harness'

const BATCH = Array<Uint8Array>(100).fill(BYTES)
const COUNT = 5000

const newOutbox = (consumers: string[], capacity = CAPACITY): FileRing =>
  FileRing.open(newPath(), { capacity, overflow: 'reject', consumers })

const namesOf = (length: number): string[] => Array.from({ length }, (_, number) => `consumer-${number}`)

interface Statement {
  run(value: unknown): void
  all(): { id: number; job: Uint8Array }[]
}

/** A queue in SQLite, in WAL mode with full syncs. It blocks the event loop for each of them. */
class Table {
  readonly #database: { exec(sql: string): void; prepare(sql: string): Statement }
  readonly #insert: Statement
  readonly #select: Statement
  readonly #remove: Statement

  constructor() {
    const { DatabaseSync } = require('node:sqlite') as { DatabaseSync: new (path: string) => never }
    this.#database = new DatabaseSync(newPath())
    // On a Mac a sync reaches the disk, as ringlet's does, only with fullfsync.
    this.#database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON')
    this.#database.exec('CREATE TABLE jobs (id INTEGER PRIMARY KEY, job BLOB)')
    this.#insert = this.#database.prepare('INSERT INTO jobs (job) VALUES (?)')
    this.#select = this.#database.prepare(`SELECT id, job FROM jobs ORDER BY id LIMIT ${BATCH.length}`)
    this.#remove = this.#database.prepare('DELETE FROM jobs WHERE id <= ?')
  }

  add(job: Uint8Array): void {
    this.#insert.run(job)
  }

  addAll(jobs: Uint8Array[]): void {
    this.#database.exec('BEGIN')
    for (const job of jobs) this.add(job)
    this.#database.exec('COMMIT')
  }

  /** Returns the bytes of the jobs. */
  takeBatch(): number {
    const batch = this.#select.all()
    this.#remove.run(batch.at(-1)!.id)
    return batch.reduce((total, { job }) => total + job.length, 0)
  }
}

/** The first write to each block costs the file system more. This ring is too large to go round while it is measured. */
const unusedOutbox = (): FileRing => newOutbox(['worker'], 2 ** 28)

/** The ring has gone round, as a service's has after a while. */
function usedOutbox(capacity = CAPACITY): FileRing {
  const ring = newOutbox([], capacity)
  while (ring.pushAll(BATCH) > 0);
  ring.release(ring.next)
  ring.close()
  return FileRing.open(ring.path, { consumers: ['worker'] })
}

const STORES = {
  pushAll: (ring: FileRing): unknown => ring.pushAll(BATCH),
  async 'awaited sends'(ring: FileRing): Promise<void> {
    for (const job of BATCH) await ring.send(job)
  },
}

const jobs = (title: string, store: keyof typeof STORES, open: () => FileRing): Case => ({
  title,
  units: 1,
  unit: 'batch',
  targets: [target(0.8, 1.5, 'SQLite')],
  ringlet: () => {
    const ring = open()
    const reader = FileRing.read(ring.path, { consumer: 'worker' })
    return async () => {
      await STORES[store](ring)
      await ring.sync()
      const batch = (await reader.receiveMany(BATCH.length))!
      await reader.commit()
      return batch.reduce((total, { value }) => total + value.length, 0)
    }
  },
  libraries: {
    SQLite: () => {
      const table = new Table()
      return () => (table.addAll(BATCH), table.takeBatch())
    },
  },
})

const BACKLOG = Array<Uint8Array>(20_000).fill(BYTES)

/** Only the draining is timed. */
const afterFilling =
  (fill: () => unknown, drain: () => number | Promise<number>): Work<Figures> =>
  async () => {
    await fill()
    const start = performance.now()
    const bytes = await drain()
    return measured((1e6 * (performance.now() - start)) / BACKLOG.length, bytes)
  }

const draining: Case = {
  title: 'drain a backlog with consume, where SQLite takes and deletes 100 at a time',
  units: BACKLOG.length,
  unit: 'job',
  selfTimed: true,
  targets: [target(4, 10, 'SQLite')],
  chart: 'Draining an outbox',
  ringlet: () => {
    const ring = usedOutbox()
    const reader = FileRing.read(ring.path, { consumer: 'worker' })
    return afterFilling(
      () => (ring.pushAll(BACKLOG), ring.sync()),
      async () => {
        const stop = new AbortController()
        let bytes = 0
        const handler = ({ value }: { value: Buffer }): unknown =>
          (bytes += value.length) === BACKLOG.length * BYTES.length && stop.abort()
        await reader.consume(handler, { signal: stop.signal })
        return bytes
      },
    )
  },
  libraries: {
    SQLite: () => {
      const table = new Table()
      return afterFilling(
        () => table.addAll(BACKLOG),
        () => Array.from({ length: BACKLOG.length / BATCH.length }, () => table.takeBatch()).reduce((a, b) => a + b),
      )
    },
  },
}

const REQUESTS = 200

/** Each request starts in a callback of its own, as a server's do. */
const serving = (store: () => unknown): Promise<number> =>
  Promise.all(Array.from({ length: REQUESTS }, () => setImmediate().then(store))).then(({ length }) => length)

const requests: Case = {
  title: '200 concurrent requests that each await send and sync, where SQLite has one insert for each',
  units: REQUESTS,
  unit: 'request',
  targets: [target(5, 20, 'SQLite')],
  ringlet: () => {
    const ring = usedOutbox()
    return () => {
      ring.release(ring.next)
      return serving(async () => (await ring.send(BYTES), ring.sync()))
    }
  },
  libraries: {
    SQLite: () => {
      const table = new Table()
      return () => serving(() => table.add(BYTES))
    },
  },
}

/** From the call of `send` to that of the handler, after a pause. */
const latency =
  (after: (ring: FileRing) => unknown): Contender =>
  () => {
    const ring = usedOutbox()
    let onJob: (time: number) => void
    void FileRing.read(ring.path, { consumer: 'worker' }).consume(() => onJob(performance.now()))
    return async () => {
      await setTimeout(15)
      const handled = new Promise<number>((resolve) => (onJob = resolve))
      const start = performance.now()
      await ring.send(BYTES)
      await after(ring)
      return measured(1e6 * ((await handled) - start), 1)
    }
  }

function pushMany(ring: FileRing): number {
  let accepted = 0
  for (let i = 0; i < COUNT; i++) accepted += Number(ring.push(BYTES))
  return accepted
}

const withRoom =
  (consumers: number): Contender =>
  () => {
    // Both sync as seldom, so that they differ only in their consumers.
    const ring = FileRing.open(newPath(), {
      capacity: CAPACITY,
      overflow: 'reject',
      consumers: namesOf(consumers),
      syncAfter: 1000,
    })
    return () => (ring.release(ring.next), pushMany(ring))
  }

const refused =
  (consumers: number): Contender =>
  () => {
    const ring = newOutbox(namesOf(consumers))
    while (pushMany(ring) > 0);
    return () => COUNT - pushMany(ring)
  }

const pushes = { units: COUNT, unit: 'record' }

export const outbox: Case[] = [
  draining,
  requests,
  jobs('100 jobs: pushAll, sync, receiveMany and commit', 'pushAll', usedOutbox),
  jobs('the same in a new ring, which has yet to go round', 'pushAll', unusedOutbox),
  jobs('the same with 100 awaited sends, on a ring of 1 MiB', 'awaited sends', () => usedOutbox(2 ** 20)),
  {
    title: 'from send to the handler, on an idle outbox',
    units: 1,
    unit: 'job',
    selfTimed: true,
    ringlet: latency(() => {}),
    reference: { 'with a call of sync': latency((ring) => ring.sync()) },
  },
  {
    ...pushes,
    title: 'a push with room, on a ring with 64 consumers',
    targets: [target(0.95, 1, 'no consumers')],
    ringlet: withRoom(64),
    reference: { 'no consumers': withRoom(0) },
  },
  {
    ...pushes,
    title: 'a push that is refused, on a ring with 64 consumers',
    ringlet: refused(64),
    reference: { 'no consumers': refused(0) },
  },
]
