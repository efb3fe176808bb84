import test from 'ava'
import { deepEqual } from 'node:assert/strict'
import { closeSync, openSync, readSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { RecordRing } from 'ringlet'
import { recordRing } from '../support/bytes'
import { temporaryFolder } from '../support/programs'
import { atEveryOffset, fails } from '../support/storage'

const record = (text) => Buffer.from(text)

// Records longer than a byte are never mirrored: none of them wraps.
for (const storage of ['heap', 'adopted']) {
  test.serial(`Arduino: a queue and a stack that reject (${storage})`, (t) =>
    atEveryOffset(t, storage, (place) => {
      const ring = place(recordRing(storage, 2, 3, { overflow: 'reject' }))
      deepEqual(
        ['aa', 'bb', 'cc', 'dd'].map((text) => ring.push(record(text))),
        [true, true, true, false],
      )
      deepEqual([ring.view(0), ring.view(-1), ring.view(3)], [record('aa'), record('cc'), undefined])
      deepEqual([ring.shift(), ring.pop(), ring.pop()], ['aa', 'cc', 'bb'].map(record))
      deepEqual([ring.shift(), ring.pop(), ring.view(0)], [undefined, undefined, undefined])
    }),
  )

  test.serial(`Symbian: blocks of records in and out (${storage})`, (t) =>
    atEveryOffset(t, storage, (place) => {
      const [ring, target] = [place(recordRing(storage, 2, 4, { overflow: 'reject' })), Buffer.alloc(18)]
      deepEqual([ring.pushAll(record('1122')), ring.pushAll(record('334455')), ring.shiftInto(target)], [2, 2, 4])
      deepEqual(target.subarray(0, 8), record('11223344'))
    }),
  )
}

test('big records are read from a file straight into their slots', (t) => {
  const path = join(temporaryFolder(t), 'blocks')
  const blocks = Array.from({ length: 8 }, (_, i) => Buffer.alloc(100_000, i + 1))
  writeFileSync(path, Buffer.concat(blocks))
  const [file, ring] = [openSync(path), new RecordRing(100_000, 8, { preallocate: 8 })]
  for (let slot; (slot = ring.claim());) {
    t.is(readSync(file, slot), 100_000)
    ring.commit()
    t.true(ring.view(-1).buffer === slot.buffer && ring.view(-1).byteOffset === slot.byteOffset)
  }
  closeSync(file)
  t.deepEqual([...ring], blocks)
})

test('iteration copies, and storage changes keep whole records', (t) => {
  const ring = new RecordRing(2, 3)
  ring.pushAll(record('aabbccdd'))
  const copies = [...ring]
  ring.view(0).fill('x')
  ring.setCapacity(2, 'first')
  ring.shrinkToFit()
  t.deepEqual([copies.join(), [...ring].join(), ring.dropped, ring.recordSize], ['bb,cc,dd', 'xx,cc', 2, 2])
  t.is(inspect(ring), 'RecordRing<2 bytes>(2/2) [ <Buffer 78 78>, <Buffer 63 63> ]')
})

test('bad input is named, and changes nothing', (t) => {
  const ring = RecordRing.over(2, record('aa..'), 1)
  fails(() => ring.push(record('bbcc')), 'ERR_OUT_OF_RANGE', /record.*2 bytes; got 4/)
  fails(() => ring.pushAll(record('bbc')), 'ERR_OUT_OF_RANGE', /records.*got 3/)
  fails(() => ring.push('bb'), 'ERR_INVALID_ARG_TYPE', /record/)
  fails(() => new RecordRing(0, 1), 'ERR_OUT_OF_RANGE', /recordSize/)
  fails(() => new RecordRing(2 ** 20, 2049), 'ERR_OUT_OF_RANGE', /capacity/)
  fails(() => RecordRing.over(2, record('aab'), 0), 'ERR_OUT_OF_RANGE', /got 1.5/)
  t.is([...ring].join(), 'aa')
  ring.claim()
  ring.pop()
  fails(() => ring.commit(), 'ERR_RING_NO_CLAIM')
  ring[Symbol.dispose]()
  for (const name of ['shift', 'pop', 'view', 'claim', 'push']) fails(() => ring[name](), 'ERR_RING_CLOSED')
})
