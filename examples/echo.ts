// A length-prefixed echo protocol over a loopback socket, with back-pressure in both directions.
import { once } from 'node:events'
import { connect, createServer, type AddressInfo } from 'node:net'
import { pipeline } from 'node:stream/promises'
import { frames } from 'ringlet'

const LARGEST_FRAME = 1024 * 1024

/** A larger frame gives ERR_RING_FULL as soon as its length has arrived. */
const FRAMING = { prefix: 'uint32be', maxLength: LARGEST_FRAME } as const

async function* encode(messages: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const message of messages) {
    const frame = Buffer.allocUnsafe(4 + message.length)
    frame.set(message, frame.writeUInt32BE(message.length))
    yield frame
  }
}

async function main(): Promise<void> {
  // `pipeline` stops reading while the socket has no room to write.
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    pipeline(encode(frames(socket.iterator({ destroyOnReturn: false }), FRAMING)), socket).catch(console.error)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  const messages = Array.from({ length: 200 }, (_, i) => Buffer.alloc((i * i * 7919) % LARGEST_FRAME, i))
  const socket = connect((server.address() as AddressInfo).port, '127.0.0.1')
  const sending = pipeline(encode(messages), socket)
  let echoed = 0
  for await (const message of frames(socket, FRAMING)) if (message.equals(messages[echoed])) echoed++
  await sending
  server.close()
  console.log(`${echoed} of ${messages.length} messages came back intact`)
}

void main()
