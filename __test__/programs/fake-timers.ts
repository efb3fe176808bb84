// Every clock and timer is replaced before ringlet loads, as a test runner's set-up may do.
import FakeTimers from '@sinonjs/fake-timers'
import { launch } from '../support/peers'
import { runScenario } from '../support/programs'

function codeOf(call) {
  try {
    call()
  } catch ({ code }) {
    return code
  }
}

runScenario({
  async channel() {
    const clock = FakeTimers.install({ toNotFake: ['nextTick', 'queueMicrotask'] })
    const { Channel } = require('ringlet')
    const channel = Channel.create({ capacity: 4096 })
    const [sender, receiver] = [channel.sender(), channel.receiver()]
    const results = [codeOf(() => receiver.receiveSync(50))]
    while (sender.trySend('x'));
    results.push(codeOf(() => sender.sendSync('x', 50)))
    let moved = 0
    for (; moved < 100_000; moved++) {
      await Promise.all([receiver.receive(), sender.send('x')])
      if (moved % 1000 === 0) clock.tick(10)
    }
    const far = Channel.create()
    const peer = launch({ teardown() {} }, 'process', { job: 'claimAndStall', name: far.name })
    const doomed = far.receiver()
    await doomed.receive()
    const last = doomed.receive().catch(({ code }) => code)
    peer.kill()
    results.push(moved, await last)
    clock.uninstall()
    return results
  },
})
