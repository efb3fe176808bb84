// What a user's test of a service does, with fake timers on. `advance` moves them.
import { Channel, RollingWindow } from 'ringlet'

export async function underFakeTimers(advance) {
  const channel = Channel.create({ capacity: 4096 })
  const [sender, receiver] = [channel.sender({ codec: 'json' }), channel.receiver({ codec: 'json' })]
  const results = []
  try {
    receiver.receiveSync(20)
  } catch ({ code }) {
    results.push(code)
  }
  const controller = new AbortController()
  const aborted = receiver.receive({ signal: controller.signal })
  controller.abort()
  results.push(await aborted.catch(({ name }) => name))

  const sendAll = async () => {
    for (let id = 0; id < 20_000; id++) await sender.send({ id })
    sender.close()
  }
  let next = 0
  const sent = sendAll()
  for await (const { id } of receiver) if (id === next) next++
  await sent
  for (const part of [receiver, channel]) part.close()

  const window = new RollingWindow(10, { duration: 1000 })
  window.add(1)
  advance(2000)
  return [...results, next, window.count()]
}

export const EXPECTED = ['ERR_RING_TIMEOUT', 'AbortError', 20_000, 0]
