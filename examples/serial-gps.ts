// Reads the positions in a recording of a GPS receiver's serial line, which starts in the middle of a frame and has lost and
// changed some bytes. The protocol is u-blox's UBX: two marker bytes, a class, an id, a length, the data and a checksum.
import { createReadStream } from 'node:fs'
import { frames, type ByteSource } from 'ringlet'

const MARKER = Buffer.of(0xb5, 0x62)
const [HEADER, CHECKSUM] = [6, 2]
/** The class and the id of the message NAV-POSLLH, as one number. */
const POSITION = 0x0102

/** Fletcher's, over all but the marker and the checksum itself. */
function checksumOf(frame: Buffer): number {
  let [sum, sumOfSums] = [0, 0]
  for (const byte of frame.subarray(MARKER.length, -CHECKSUM)) {
    sum = (sum + byte) & 255
    sumOfSums = (sumOfSums + sum) & 255
  }
  return sum + 256 * sumOfSums
}

async function report(wire: ByteSource): Promise<void> {
  let [positions, gaps, skipped, last] = [0, 0, 0, 'none']
  const messages = frames(wire, {
    marker: MARKER,
    header: HEADER,
    size: (header) => HEADER + header.readUInt16LE(4) + CHECKSUM,
    check: (frame) => frame.readUInt16LE(frame.length - CHECKSUM) === checksumOf(frame),
    onSkip: (bytes) => void ((skipped += bytes), gaps++),
    // A damaged length holds later frames back until that many bytes have come, so the limit is kept low.
    maxLength: 1024,
    idleTimeout: 5000,
  })
  for await (const frame of messages) {
    if (frame.readUInt16BE(2) !== POSITION) continue
    last = `${frame.readInt32LE(HEADER + 8) / 1e7}, ${frame.readInt32LE(HEADER + 4) / 1e7}`
    positions++
  }
  console.log(`${positions} positions, the last at ${last}; ${skipped} bytes skipped in ${gaps} places`)
}

/** With no file given, it makes up 100 positions, and damages four of them. */
function* recording(): Generator<Buffer> {
  for (let second = 0; second < 100; second++) {
    const frame = Buffer.alloc(HEADER + 28 + CHECKSUM)
    frame.set([...MARKER, POSITION >> 8, POSITION & 255, 28])
    frame.writeInt32LE(85_000_000 + 100 * second, HEADER + 4)
    frame.writeInt32LE(473_000_000 + 100 * second, HEADER + 8)
    frame.writeUInt16LE(checksumOf(frame), frame.length - CHECKSUM)
    if (second === 40) frame[20] ^= 4
    if (second === 60) frame[5] ^= 2
    yield second === 0 ? frame.subarray(9) : second === 20 ? frame.subarray(0, 30) : frame
  }
}

void report(process.argv.length > 2 ? createReadStream(process.argv[2]) : recording())
