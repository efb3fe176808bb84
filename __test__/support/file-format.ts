// A reader of a ring's file, written from docs/internals/file-format.md alone.
import assert from 'node:assert/strict'

export function crc(start, bytes) {
  let sum = ~start
  for (const byte of bytes) {
    sum ^= byte
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0x82f63b78 : 0)
  }
  return ~sum >>> 0
}

const word = (bytes, at) => Number(bytes.readBigUInt64LE(at))
const words = (...numbers) => new Uint8Array(BigUint64Array.from(numbers, BigInt).buffer)
const padded = (length) => Math.ceil(length / 8) * 8

export const AREA_AT = 16384

export function parseFile(file) {
  const header = [file, file.subarray(-4096)].find(
    (copy) => copy.toString('latin1', 0, 8) === 'RINGLET\0' && copy.readUInt32LE(60) === crc(0, copy.subarray(0, 60)),
  )
  const version = header.readUInt32LE(8)
  assert.ok(version === 1 || version === 2)
  const timeSize = version === 2 ? 8 : 0
  const [capacity, seed] = [word(header, 16), crc(0, header.subarray(24, 56))]
  const area = file.subarray(AREA_AT, AREA_AT + padded(capacity))
  assert.equal(file.length, AREA_AT + Math.ceil(area.length / 4096) * 4096 + 4096)

  const marks = [4096, 8192, 12288, 12352].filter((at) => word(file, at + 40) === crc(seed, file.subarray(at, at + 40)))
  let [back, next, front, first, synced] = [0, 8, 16, 24, 32].map((field) =>
    Math.max(0, ...marks.map((at) => word(file, at + field))),
  )

  function wholeAt(index) {
    const bytes = area.subarray(index)
    const length = bytes.readUInt32LE(4)
    const size = 24 + padded(length)
    if (size > bytes.length || length < timeSize || length > timeSize + Math.ceil(capacity / 4)) return
    if (!bytes.subarray(0, 24).some(Boolean)) return
    const position = BigInt(bytes.readUIntLE(12, 5)) * BigInt(area.length) + BigInt(index)
    const sequence = bytes.readBigUInt64LE(16) >> 8n
    const check = crc(seed, words(position, sequence, length))
    if (check !== bytes.readUInt32LE(8) || crc(check, bytes.subarray(24, size)) !== bytes.readUInt32LE(0)) return
    return { position: Number(position), sequence: Number(sequence), size, value: bytes.subarray(24, 24 + length) }
  }

  const found = []
  for (let index = 0, record; index + 24 <= area.length; index += record?.size ?? 8) {
    if (!(record = wholeAt(index))) continue
    found.push(record)
    back = Math.max(back, record.position + record.size)
    next = Math.max(next, record.sequence + 1)
  }
  front = Math.max(front, back - area.length)
  const records = found
    .filter(({ position, sequence }) => position >= front && sequence >= first)
    .sort((a, b) => a.position - b.position)
    .map(({ sequence, value }) =>
      timeSize ? { sequence, value: value.subarray(8), time: word(value, 0) } : { sequence, value },
    )
  const id = header.toString('hex', 24, 40).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
  const [choice] = [file.subarray(4064), file.subarray(-32)]
    .filter((note) => note.readUInt32LE(8) === crc(seed, note.subarray(0, 8)))
    .sort((a, b) => b.readUInt32LE(4) - a.readUInt32LE(4))
  const rejects = (header[12] & 1) === 1
  const overflow = [null, 'reject', 'overwrite'][choice?.readUInt32LE(0) ?? Number(rejects)]
  return { version, id, capacity, rejects, overflow, next, synced, records }
}

/** Gives the records of a file that has not gone round other times, as a clock that was set would have. */
export function setTimes(file, timeOf) {
  for (let at = AREA_AT, sequence = 0, length; (length = file.readUInt32LE(at + 4)) > 0; at += 24 + padded(length)) {
    file.writeBigUInt64LE(BigInt(timeOf(sequence++)), at + 24)
    file.writeUInt32LE(crc(file.readUInt32LE(at + 8), file.subarray(at + 24, at + 24 + padded(length))), at)
  }
  return file
}
