// The public methods that have no line in the sweep, by the reason. A test fails for a method that is in neither.
export const NEED_NO_LINE: Record<string, RegExp[]> = {
  "It makes an object. That is V8's limit, as is spreading a ring, which takes 25 ns an item through any iterator but Array's":
    [/\.over$/, /^Channel\.(create|open|sender|receiver)$/, /^FileRing\.(open|read)$/],
  'It moves no data': [
    /\.(close|abort|seal|flush|ready|clear|swap|wrapIndex|expiresIn|release)$/,
    /^ByteRing\.(unread|unwrite)$/,
    /^MessageRing\.removeFirst$/,
    /^Reader\.seek$/,
    /^FileRing\.(info|consumers|removeConsumer)$/,
    /^RingError\./,
  ],
  'It runs the code of another line': [
    // All the accessors of numbers are made from one table.
    /^ByteRing\.(read|peek|write)(Big)?(U?Int\d+|Float|Double)([BL]E)?$/,
    // TypedRing's line is of the same store.
    /^(ByteRing|RecordRing)\.(setCapacity|reserve|shrinkToFit)$/,
    // These are in the lines of the call that feeds them, or that makes their object.
    /^Receiver\.(poll|pollRaw|tryReceive|receive|receiveSync)$/,
    /^Reader\.(iterator|receiveMany)$/,
    // A codec's call, and then a Sender's or a Receiver's.
    /^Value(Sender|Receiver)\./,
    /^FileReader\.consumeMany$/,
  ],
  'Another suite has it, beside its peers': [
    /^(TypedRing|RollingWindow)\.(count|sum|mean|min|max|variance|stddev|median|quantiles?)$/,
    /^TypedRing\.(dot|convolve|envelope)$/,
    /^RollingWindow\.add$/,
    /^ringlet\.lines$/,
    /^AsyncQueue\.(receiveMany|asyncIterator)$/,
    /^Sender\.sendSync$/,
    /^(Receiver|Reader)\.asyncIterator$/,
    /^(Reader|FileReader)\.readable$/,
    /^FileRing\.(push|sync|syncSync|writable)$/,
    /^FileReader\.(iterator|consume|commit)$/,
  ],
}
