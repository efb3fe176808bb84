import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** All the items, and then the error if there was one. */
export async function outcomeOf(iterable) {
  const items = []
  try {
    for await (const item of iterable) items.push(item)
  } catch (error) {
    items.push(error)
  }
  return items
}

/** In chunks of random sizes that all use the same memory. */
export function* chunked(bytes, random, most = random() < 0.5 ? 4 : 300) {
  const memory = new Uint8Array(most)
  for (let at = 0; at < bytes.length;) {
    const part = bytes.subarray(at, (at += Math.floor(random() * (most + 1))))
    memory.fill(0xff).set(part)
    yield memory.subarray(0, part.length)
  }
}

/** The two ends of a loopback connection. */
export async function sockets(t) {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const client = connect(server.address().port, '127.0.0.1').setNoDelay()
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')])
  server.close()
  t.teardown(() => [client, accepted].forEach((socket) => socket.destroy()))
  return [client.on('error', () => {}), accepted]
}

export async function trickle(socket, chunks) {
  for (const chunk of chunks)
    await new Promise((resolve) => socket.write(Buffer.from(chunk), () => setImmediate(resolve)))
  socket.end()
}
