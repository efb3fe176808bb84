// `for await` over a queue of waits. A generator would not do: its `return` has to wait for a pending `next`.
import { asyncDispose } from '../common/host'
import { Group } from './aborting'
import { NOT_YET, type Attempt, type WaitQueue } from './queue'

/** Not a literal: V8 has been seen to decide that those of a literal live long, and then they keep their values alive. */
function resultOf<T>(value: T | undefined): IteratorResult<T> {
  const result: { value?: T; done?: boolean } = {}
  result.value = value
  result.done = value === undefined
  return result as IteratorResult<T>
}

class Consumer<T> extends Group {
  cancelled = false
  readonly step: Attempt<IteratorResult<T>> = () => {
    const value = this.receive()
    return value === NOT_YET ? NOT_YET : resultOf(value)
  }

  constructor(
    readonly queue: WaitQueue,
    readonly receive: Attempt<T | undefined>,
  ) {
    super()
  }

  outcome(): IteratorResult<T> {
    return resultOf<T>(undefined)
  }

  next(): Promise<IteratorResult<T>> {
    if (this.cancelled) return Promise.resolve(this.outcome())
    try {
      if (!this.queue.isClear()) return this.queue.enqueue(this.step, this)
      const value = this.receive()
      return value === NOT_YET ? this.queue.afterMiss(this.step, this) : Promise.resolve(resultOf(value))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  leave(): void {
    this.cancelled = true
    this.cancelAll()
  }
}

/** `receive` gives undefined at the end. Leaving ends the calls of `next` that are pending, which have taken nothing. */
export function iterate<T>(
  queue: WaitQueue,
  receive: Attempt<T | undefined>,
  onLeaving?: () => unknown,
): AsyncIterableIterator<T> & AsyncDisposable {
  const consumer = new Consumer(queue, receive)
  const iterator: AsyncIterableIterator<T> & AsyncDisposable = {
    next: () => consumer.next(),
    async return(value?: unknown) {
      consumer.leave()
      await onLeaving?.()
      return { value, done: true }
    },
    async [asyncDispose]() {
      await iterator.return!()
    },
    [Symbol.asyncIterator]() {
      // A second loop over the same iterator goes on where the first left.
      consumer.cancelled = false
      return iterator
    },
  }
  return iterator
}
