;; Masks bytes in place, 64 at a time (RFC 6455 §5.3). The build turns this text into xor.generated.ts.
(module
  (import "host" "memory" (memory 1))

  ;; $length must be a positive multiple of 64. The result is 0 if all the masked bytes are ASCII.
  (func (export "xor") (param $at i32) (param $length i32) (param $key i32) (result i32)
    (local $end i32)
    (local $keys v128)
    (local $seen v128)
    (local $a v128) (local $b v128) (local $c v128) (local $d v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (local.set $keys (i32x4.splat (local.get $key)))
    (loop $block
      (v128.store offset=0 (local.get $at) (local.tee $a (v128.xor (v128.load offset=0 (local.get $at)) (local.get $keys))))
      (v128.store offset=16 (local.get $at) (local.tee $b (v128.xor (v128.load offset=16 (local.get $at)) (local.get $keys))))
      (v128.store offset=32 (local.get $at) (local.tee $c (v128.xor (v128.load offset=32 (local.get $at)) (local.get $keys))))
      (v128.store offset=48 (local.get $at) (local.tee $d (v128.xor (v128.load offset=48 (local.get $at)) (local.get $keys))))
      (local.set $seen (v128.or (local.get $seen)
        (v128.or (v128.or (local.get $a) (local.get $b)) (v128.or (local.get $c) (local.get $d)))))
      (local.set $at (i32.add (local.get $at) (i32.const 64)))
      (br_if $block (i32.lt_u (local.get $at) (local.get $end))))
    (i8x16.bitmask (local.get $seen))))
