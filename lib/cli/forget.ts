import { listConsumers, removeConsumer } from '../file/consumers'
import { checkPath } from '../file/paths'
import { startReading } from '../file/start'

/** A name that the ring does not have is an error, since it is most likely mistyped. */
export function forget(path: string, name: string): void {
  const { native } = startReading(checkPath(path), {}).cursor
  try {
    if (removeConsumer(native, name)) return
    const names = listConsumers(native).map((consumer) => consumer.name)
    throw new Error(`the ring at ${path} has no consumer named ${name}. It has ${names.join(', ') || 'none'}`)
  } finally {
    native.close()
  }
}
