// `for await` over a queue of waits. A generator would not do: its `return` has to wait for a pending `next`.
import { NOT_YET, type Attempt, type WaitQueue } from './queue'
import { Group } from './signals'

const done = (): IteratorReturnResult<undefined> => ({ value: undefined, done: true })

class Consumer extends Group {
  cancelled = false

  outcome(): unknown {
    return done()
  }

  leave(): void {
    this.cancelled = true
    this.cancelAll()
  }
}

/** `receive` gives undefined at the end. Leaving ends the calls of `next` that are pending, which have taken nothing. */
export function iterate<T>(queue: WaitQueue, receive: Attempt<T | undefined>): AsyncIterableIterator<T> {
  const consumer = new Consumer()
  const step: Attempt<IteratorResult<T>> = () => {
    const value = receive()
    return value === NOT_YET ? NOT_YET : value === undefined ? done() : { value, done: false }
  }
  const iterator: AsyncIterableIterator<T> = {
    next() {
      try {
        return consumer.cancelled ? Promise.resolve(done()) : queue.add(step, consumer)
      } catch (error) {
        return Promise.reject(error)
      }
    },
    return(value?: unknown) {
      consumer.leave()
      return Promise.resolve({ value, done: true })
    },
    [Symbol.asyncIterator]() {
      // A second loop over the same iterator goes on where the first left.
      consumer.cancelled = false
      return iterator
    },
  }
  return iterator
}
