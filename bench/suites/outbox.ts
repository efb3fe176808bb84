// Jobs of 128 bytes that must not be lost, in a ring that rejects.
import { FileRing } from 'ringlet'
import { BYTES, CAPACITY, newPath } from '../file/records'
import { target, type Case, type Contender } from '../harness'

const BATCH = Array<Uint8Array>(100).fill(BYTES)
const COUNT = 5000

const newOutbox = (consumers: string[], capacity = CAPACITY): FileRing =>
  FileRing.open(newPath(), { capacity, overflow: 'reject', consumers })

const namesOf = (length: number): string[] => Array.from({ length }, (_, number) => `consumer-${number}`)

interface Database {
  exec(sql: string): void
  prepare(sql: string): { run(value: unknown): void; all(): { id: number; job: Uint8Array }[] }
}

/** The first write to each block costs the file system more. This ring is too large to go round while it is measured. */
const unusedOutbox = (): FileRing => newOutbox(['worker'], 2 ** 28)

/** The ring has gone round, as a service's has after a while. */
function usedOutbox(): FileRing {
  const ring = newOutbox([])
  while (ring.pushAll(BATCH) > 0);
  ring.release(ring.next)
  ring.close()
  return FileRing.open(ring.path, { consumers: ['worker'] })
}

const jobs = (sync: 'sync' | 'syncSync', open = usedOutbox): Case => ({
  title: `100 jobs: stored with ${sync}, read, and committed`,
  units: 1,
  unit: 'batch',
  targets: [target(0.8, 1.5, 'SQLite')],
  ringlet: () => {
    const ring = open()
    const reader = FileRing.read(ring.path, { consumer: 'worker' })
    return async () => {
      ring.pushAll(BATCH)
      await ring[sync]()
      const batch = (await reader.receiveMany(BATCH.length))!
      await reader.commit()
      return batch.reduce((total, { value }) => total + value.length, 0)
    }
  },
  libraries: {
    // It blocks the event loop for both of its syncs.
    SQLite: () => {
      const { DatabaseSync } = require('node:sqlite') as { DatabaseSync: new (path: string) => Database }
      const database = new DatabaseSync(newPath())
      database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL')
      database.exec('CREATE TABLE jobs (id INTEGER PRIMARY KEY, job BLOB)')
      const insert = database.prepare('INSERT INTO jobs (job) VALUES (?)')
      const select = database.prepare(`SELECT id, job FROM jobs ORDER BY id LIMIT ${BATCH.length}`)
      const remove = database.prepare('DELETE FROM jobs WHERE id <= ?')
      return () => {
        database.exec('BEGIN')
        for (const job of BATCH) insert.run(job)
        database.exec('COMMIT')
        const batch = select.all()
        remove.run(batch.at(-1)!.id)
        return batch.reduce((total, { job }) => total + job.length, 0)
      }
    },
  },
})

function pushMany(ring: FileRing): number {
  let accepted = 0
  for (let i = 0; i < COUNT; i++) accepted += Number(ring.push(BYTES))
  return accepted
}

const withRoom =
  (consumers: number): Contender =>
  () => {
    const ring = newOutbox(namesOf(consumers))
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
  jobs('syncSync'),
  jobs('sync'),
  { ...jobs('sync', unusedOutbox), title: 'the same in a new ring, which has yet to go round' },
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
