// ByteRing and RecordRing, beside one Buffer and an offset into it.
import { ByteRing, RecordRing } from 'ringlet'
import { beside, LONG, way, type Line } from './line'

const CAPACITY = 16_384
const BLOCK = Buffer.alloc(640, 'x')
const TEXT = 'y'.repeat(100)
const LINE = Buffer.from(`${'z'.repeat(99)}\n`)
const LINES = Buffer.concat(Array.from({ length: 14 }, () => LINE))

/** It has gone round, and holds `length` bytes. */
function wrapped(length: number, overflow: 'overwrite' | 'throw' = 'throw'): ByteRing {
  const ring = new ByteRing(CAPACITY, { overflow })
  ring.skip(ring.write(Buffer.alloc(CAPACITY - 5000)))
  ring.write(Buffer.alloc(length, 'x'))
  return ring
}

const buffer = way('a Buffer', () => Buffer.alloc(CAPACITY, 'x'))
const at = (call: number): number => (call * 648) & 8191

function byteRing(): Line[] {
  const full = beside(
    way('ByteRing', () => wrapped(CAPACITY, 'overwrite')),
    buffer,
  )
  const empty = beside(
    way('ByteRing', () => wrapped(0)),
    buffer,
  )
  const target = Buffer.alloc(BLOCK.length)
  const other = new ByteRing(CAPACITY)
  const put = (plain: Buffer, bytes: Buffer, call: number): Buffer => {
    plain.set(bytes, at(call))
    return plain.subarray(at(call), at(call) + bytes.length)
  }
  return [
    full(
      'write: 640 bytes, which overwrite',
      (ring) => ring.write(BLOCK),
      (plain, call) => (plain.set(BLOCK, at(call)), 640),
    ),
    full(
      'write: a string of 100, which overwrites',
      (ring) => ring.write(TEXT),
      (plain, call) => plain.write(TEXT, at(call)),
    ),
    full(
      'peek: 640 bytes',
      (ring, call) => ring.peek(640, at(call))!.length,
      (plain, call) => Buffer.from(plain.subarray(at(call), at(call) + 640)).length,
    ),
    full(
      'peekView: 640 bytes',
      (ring, call) => ring.peekView(640, at(call))!.length,
      (plain, call) => plain.subarray(at(call), at(call) + 640).length,
    ),
    full(
      'poke: 640 bytes',
      (ring, call) => (ring.poke(at(call), BLOCK), 1),
      (plain, call) => (plain.set(BLOCK, at(call)), 1),
    ),
    full(
      'indexOf: through 16 KiB',
      (ring) => ring.indexOf('\r\n'),
      (plain) => plain.indexOf('\r\n'),
      LONG,
    ),
    full(
      'span, spanNot: through 16 KiB',
      (ring) => ring.span('wxy') + ring.spanNot('\r\n'),
      (plain) =>
        /^[wxy]*/.exec(plain.toString('latin1'))![0].length + /^[^\r\n]*/.exec(plain.toString('latin1'))![0].length,
      LONG,
    ),
    full(
      'toString',
      (ring) => ring.toString().length,
      (plain) => plain.toString().length,
      LONG,
    ),
    full(
      'toJSON',
      (ring) => ring.toJSON().data.length,
      (plain) => plain.toJSON().data.length,
      LONG,
    ),
    empty(
      'write, read: 640 bytes',
      (ring) => ring.read(ring.write(BLOCK))!.length,
      (plain, call) => Buffer.from(put(plain, BLOCK, call)).length,
    ),
    empty(
      'write, readView: 640 bytes',
      (ring) => ring.readView(ring.write(BLOCK))!.length,
      (plain, call) => put(plain, BLOCK, call).length,
    ),
    empty(
      'write, readInto: 640 bytes',
      (ring) => (ring.write(BLOCK), ring.readInto(target)),
      (plain, call) => (target.set(put(plain, BLOCK, call)), 640),
    ),
    empty(
      'write, readString: 100 characters',
      (ring) => ring.readString(ring.write(TEXT))!.length,
      (plain, call) => plain.toString('utf8', at(call), at(call) + plain.write(TEXT, at(call))).length,
    ),
    empty(
      'claim, commit, skip: 640 bytes',
      (ring) => (ring.claim(640)!.fill(1), ring.commit(), ring.skip(640)),
      (plain, call) => plain.subarray(at(call), at(call) + 640).fill(1).length,
    ),
    empty(
      'moveFrom: 640 bytes',
      (ring) => (other.write(BLOCK), ring.skip(ring.moveFrom(other))),
      (plain, call) => (target.set(BLOCK), put(plain, target, call).length),
    ),
    empty(
      'readUntil: 100 bytes',
      (ring) => (ring.write(LINE), ring.readUntil('\n')!.length),
      (plain, call) => (
        plain.set(LINE, at(call)),
        Buffer.from(plain.subarray(at(call), plain.indexOf(10, at(call)))).length
      ),
    ),
    empty(
      'readLine: 100 bytes',
      (ring) => (ring.write(LINE), ring.readLine()!.length),
      (plain, call) => (
        plain.set(LINE, at(call)),
        plain.toString('utf8', at(call), plain.indexOf(10, at(call))).length
      ),
    ),
    empty(
      'readLines: 14 of 100 bytes',
      (ring) => (ring.write(LINES), ring.readLines().length),
      (plain, call) => put(plain, LINES, call).toString().split('\n').length - 1,
    ),
    empty(
      'readText: 100 bytes',
      (ring) => (ring.write(LINE), ring.readText().length),
      (plain, call) => put(plain, LINE, call).toString().length,
    ),
    empty(
      'writeVarint, readVarint',
      (ring, call) => (ring.writeVarint(call + 128), ring.readVarint()!),
      (plain, call) => {
        let end = at(call)
        let value = call + 128
        for (; value > 127; value >>>= 7) plain.writeUInt8((value & 127) | 128, end++)
        plain.writeUInt8(value, end)
        for (value = 0; end >= at(call); end--) value = 128 * value + (plain.readUInt8(end) & 127)
        return value
      },
    ),
    empty(
      'writeUInt32BE, peekUInt32BE, readUInt32BE',
      (ring, call) => (ring.writeUInt32BE(call), ring.peekUInt32BE() + ring.readUInt32BE()),
      (plain, call) => (
        plain.writeUInt32BE(call, at(call)),
        plain.readUInt32BE(at(call)) + plain.readUInt32BE(at(call))
      ),
    ),
    empty(
      'writeDoubleLE, readDoubleLE',
      (ring, call) => (ring.writeDoubleLE(call), ring.readDoubleLE()),
      (plain, call) => (plain.writeDoubleLE(call, at(call)), plain.readDoubleLE(at(call))),
    ),
    empty(
      'writeBigUInt64BE, readBigUInt64BE',
      (ring) => (ring.writeBigUInt64BE(7n), Number(ring.readBigUInt64BE())),
      (plain, call) => (plain.writeBigUInt64BE(7n, at(call)), Number(plain.readBigUInt64BE(at(call)))),
    ),
  ]
}

const RECORD = Buffer.alloc(64, 1)
const RECORDS = Buffer.alloc(640, 1)

function recordRing(): Line[] {
  const ring = way('RecordRing', () => {
    const records = new RecordRing(64, 1000)
    for (let count = 0; count < 1300; count++) records.push(RECORD)
    return records
  })
  const line = beside(
    ring,
    way('a Buffer', () => Buffer.alloc(64_000, 1)),
  )
  const view = (plain: Buffer, index: number, count = 1): Buffer => plain.subarray(64 * index, 64 * (index + count))
  return [
    line(
      'push: when full',
      (records) => Number(records.push(RECORD)),
      (plain, call) => (plain.set(RECORD, 64 * (call & 511)), 1),
    ),
    line(
      'pushAll: 10, when full',
      (records) => records.pushAll(RECORDS),
      (plain, call) => (plain.set(RECORDS, 64 * (call & 511)), 10),
    ),
    line(
      'shift, pop, push',
      (records, call) => Number(records.push((call & 1 ? records.shift() : records.pop())!)),
      (plain, call) => (plain.set(Buffer.from(view(plain, call & 511))), 1),
    ),
    line(
      'shiftInto, pushAll: 10',
      (records) => records.shiftInto(RECORDS) + records.pushAll(RECORDS),
      (plain, call) => (RECORDS.set(view(plain, call & 511, 10)), plain.set(RECORDS), 20),
    ),
    line(
      'removeFirst, claim, commit, view',
      (records, call) => (
        records.removeFirst(1),
        (records.claim()![0] = 1),
        records.commit(),
        records.view(call & 511)![0]
      ),
      (plain, call) => ((view(plain, call & 255)[0] = 1), view(plain, call & 511)[0]),
    ),
    line(
      'iterator, toJSON',
      (records) => Array.from(records).length,
      (plain) => Array.from({ length: 1000 }, (_, index) => Buffer.from(view(plain, index))).length,
      { calls: 5 },
    ),
  ]
}

export const bytes: Line[] = [...byteRing(), ...recordRing()]
