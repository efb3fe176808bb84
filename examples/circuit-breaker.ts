// A circuit breaker on the error rate of the last ten seconds, tried on a simulated outage.
import { RollingWindow } from 'ringlet'

class CircuitBreaker {
  /** 1 for each call that failed, 0 for each that did not; so the mean is the error rate. */
  readonly #errors: RollingWindow

  constructor(now?: () => number) {
    this.#errors = new RollingWindow(Infinity, { duration: 10_000, now })
  }

  /** It closes again by itself, as the failures grow old. */
  get isOpen(): boolean {
    return this.#errors.count() >= 20 && this.#errors.mean() > 0.5
  }

  async call<T>(work: () => Promise<T>): Promise<T> {
    if (this.isOpen) throw new Error('the circuit is open')
    try {
      const result = await work()
      this.#errors.add(0)
      return result
    } catch (error) {
      this.#errors.add(1)
      throw error
    }
  }
}

async function simulate(): Promise<void> {
  let time = 0
  const breaker = new CircuitBreaker(() => time)
  const backend = async (): Promise<void> => {
    if (time >= 20_000 && time < 30_000) throw new Error('down')
  }
  for (let wasOpen = false; time < 60_000; time += 100) {
    if (breaker.isOpen !== wasOpen) console.log(`${time / 1000} s: ${wasOpen ? 'closed' : 'open'}`)
    wasOpen = breaker.isOpen
    await breaker.call(backend).catch(() => {})
  }
}

void simulate()
