import { listConsumers, removeConsumer } from '../file/consumers'
import { checkPath } from '../file/paths'
import { startReading } from '../file/start'

export function unknownConsumer(path: string, name: string, consumers: { name: string }[]): Error {
  const names = consumers.map((consumer) => consumer.name).join(', ')
  return new Error(`the ring at ${path} has no consumer named ${name}. It has ${names || 'none'}`)
}

/** A name that the ring does not have is an error, since it is most likely mistyped. */
export function forget(path: string, name: string): void {
  const { native } = startReading(checkPath(path), {}).cursor
  try {
    if (!removeConsumer(native, name)) throw unknownConsumer(path, name, listConsumers(native))
  } finally {
    native.close()
  }
}
