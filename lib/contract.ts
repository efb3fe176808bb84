// Type-checked, never run: fails when the hand-written index.d.ts and the classes disagree.
import type { inspect } from 'node:util'
import type * as declared from '../index'
import type * as declaredRedis from '../redis'
import type { ValueReceiver } from './channel/receiver'
import type { ValueSender } from './channel/sender'
import type { FileReader } from './file/file-reader'
import type { Reader } from './history/reader'
import type * as built from './index'
import type * as builtRedis from './redis'

type Mutual<A, B> = [A, B] extends [B, A] ? true : false

/** The package's own classes in signatures are left out, since each is compared on its own. */
type Plain<T> = T extends { readonly allocated: number } | Disposable | AsyncDisposable ? 'an instance' : T

/** Methods as tuples, since function types would hide a missing parameter. */
type Signature<Member> = Member extends (...args: infer Args) => infer Result
  ? [{ [I in keyof Args]: Plain<Args[I]> }, Plain<Result>]
  : Member

type Keys<T> = Exclude<keyof T, typeof inspect.custom | 'prototype'>

/** The names of the members that are missing on one side or differ. */
type Differences<A, B> = {
  [K in Keys<A> | Keys<B>]: K extends keyof A & keyof B
    ? Mutual<Signature<A[K]>, Signature<B[K]>> extends true
      ? never
      : K
    : K
}[Keys<A> | Keys<B>]

type Class = abstract new (...args: never) => unknown

type ClassDifferences<A extends Class, B extends Class> =
  | Differences<A, B>
  | Differences<InstanceType<A>, InstanceType<B>>
  | (Mutual<ConstructorParameters<A>, ConstructorParameters<B>> extends true ? never : 'constructor')

type None<T extends never> = T

export type Agreement = [
  None<Exclude<keyof typeof declared, keyof typeof built> | Exclude<keyof typeof built, keyof typeof declared>>,
  None<ClassDifferences<typeof declared.ByteRing, typeof built.ByteRing>>,
  None<ClassDifferences<typeof declared.RecordRing, typeof built.RecordRing>>,
  None<Differences<declared.MessageRing<Date, URL>, built.MessageRing<Date, URL>>>,
  None<Differences<typeof declared.Channel, typeof built.Channel>>,
  None<Differences<declared.Channel, built.Channel>>,
  None<Differences<declared.Sender, ReturnType<built.Channel['sender']>>>,
  None<Differences<declared.Receiver, ReturnType<built.Channel['receiver']>>>,
  None<Differences<declared.ValueSender<Date>, ValueSender<Date>>>,
  None<Differences<declared.ValueReceiver<Date>, ValueReceiver<Date>>>,
  None<Differences<typeof declaredRedis, typeof builtRedis>>,
  None<Differences<declaredRedis.Forwarder, ReturnType<typeof builtRedis.forward>>>,
  None<Differences<typeof declared.FileRing, typeof built.FileRing>>,
  None<Differences<declared.FileRing<Date>, built.FileRing<Date>>>,
  None<Differences<declared.Reader<Date>, Reader<Date>>>,
  None<Differences<declared.FileReader<Date>, FileReader<Date>>>,
  None<ClassDifferences<typeof declared.RollingWindow, typeof built.RollingWindow>>,
  None<ClassDifferences<typeof declared.AsyncQueue<Date>, typeof built.AsyncQueue<Date>>>,
  None<Differences<Pick<typeof declared, 'lines' | 'frames'>, Pick<typeof built, 'lines' | 'frames'>>>,
  None<ClassDifferences<typeof declared.RingError, typeof built.RingError>>,
  None<ClassDifferences<typeof declared.Ring<string>, typeof built.Ring<string>>>,
  None<
    ClassDifferences<
      typeof declared.TypedRing<Float32Array<ArrayBuffer>>,
      typeof built.TypedRing<Float32Array<ArrayBuffer>>
    >
  >,
  None<
    ClassDifferences<
      typeof declared.TypedRing<BigInt64Array<ArrayBuffer>>,
      typeof built.TypedRing<BigInt64Array<ArrayBuffer>>
    >
  >,
]

declare const Declared: typeof declared
declare const dates: declared.Codec<Date>

/** What a user's calls infer, with no cast, from each kind of codec. */
const inferred = {
  bytes: new Declared.MessageRing(8).shift(),
  text: new Declared.MessageRing(8, { codec: 'text' }).shift(),
  json: new Declared.MessageRing(8, { codec: 'json' }).shift(),
  named: new Declared.MessageRing<Date>(8, { codec: 'v8' }).shift(),
  custom: new Declared.MessageRing(8, { codec: dates }).shift(),
  channel: Declared.Channel.create().receiver({ codec: 'text' }).tryReceive(),
  file: [...Declared.FileRing.read('', { codec: 'text' })].at(0)?.value,
  subclass: new (class extends Declared.MessageRing<Date> {})(8, { codec: 'v8' }).shift(),
  plainSubclass: new (class extends Declared.MessageRing {})(8).shift(),
}

interface Expected {
  bytes: Buffer<ArrayBuffer> | undefined
  text: string | undefined
  json: unknown
  named: Date | undefined
  custom: Date | undefined
  channel: string | undefined
  file: string | undefined
  subclass: Date | undefined
  plainSubclass: Buffer<ArrayBuffer> | undefined
}

export type Inference = [
  None<Differences<typeof inferred, Expected>>,
  None<Differences<declared.MessageRing<string>, declared.MessageRing<string, string>>>,
]
