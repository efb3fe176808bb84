// Files that earlier releases wrote. Every later release must open them whole. The samples of each format's version have tests beside it.
import test from 'ava'
import { readFileSync } from 'node:fs'
import { FileRing } from 'ringlet'
import { parseFile } from '../support/file-format'
import { copyOfSample, recordsOf } from '../support/files'
import { JOB, positionsOf } from '../support/outboxes'

const recordsBetween = (first, next) =>
  Array.from({ length: next - first }, (_, index) => first + index).map((sequence) => ({
    sequence,
    value: Buffer.alloc(sequence % 250, `${sequence}é`),
  }))

for (const [name, first, next] of [
  ['shared', 621, 1000],
  ['reject', 590, 984],
  ['consumers-unnamed', 621, 1000],
  ['named-overflow', 621, 1000],
]) {
  for (const options of [{}, { shared: true }, { capacity: 2 ** 17, resize: true }]) {
    test(`the sample '${name}' opens whole with ${JSON.stringify(options)}`, (t) => {
      const path = copyOfSample(name)
      t.deepEqual(recordsOf(path), recordsBetween(first, next))
      const ring = FileRing.open(path, options)
      t.like(ring, { offset: first, next, synced: next })
      ring.close()
      t.deepEqual(recordsOf(path), recordsBetween(first, next))
      t.deepEqual(parseFile(readFileSync(path)).records, recordsBetween(first, next))
    })
  }
}

test("the sample that was made with 'reject' still rejects", (t) => {
  const ring = FileRing.open(copyOfSample('reject'))
  t.deepEqual([ring.push(JOB), ring.offset], [false, 590])
  ring.close()
})

test("the sample that was made with 'reject', and then opened with 'overwrite', still overwrites", (t) => {
  const ring = FileRing.open(copyOfSample('named-overflow'), { consumers: ['mail'] })
  t.is(ring.pushAll(Array(100).fill(JOB)), 100)
  ring.close()
})

test('the sample of shared writers takes more from two, and overwrites', (t) => {
  const path = copyOfSample('shared')
  const writers = [0, 1].map(() => FileRing.open(path, { shared: true }))
  for (const { sequence, value } of recordsBetween(1000, 1500)) t.true(writers[sequence % 2].push(value))
  for (const writer of writers) writer.close()
  t.deepEqual(recordsOf(path), recordsBetween(writers[0].offset, 1500))
})

test('the consumers of the sample with no overflow go on from their commits', (t) => {
  const ring = FileRing.open(copyOfSample('consumers-unnamed'))
  t.deepEqual(positionsOf(ring), [990, 700])
  t.deepEqual(recordsOf(ring.path, { consumer: 'mail' }), recordsBetween(700, 1000))
  ring.close()
})
