; Satisfiable exactly when process "p" has a legal schedule. Encoding: slots.
; Slot t is the gap before the observer's operation number t, counted from 0.
; before[w,t]: write w lands in slot t or earlier.
; source[w,t]: w lands in slot t and gives its key the value that the key's next read returns.
; kept[k,t]: key k has that value from the start of slot t until that read.
; settles[k,j,t]: in slot t, key k's source precedes key j's.
; Keys start at null. Operations, by position:
;   0: "p" reads "x" (k0) = 1
;   1: "p" reads "y" (k1) = 1
;   2: "a" writes "x" (k0) = 1
;   3: "a" writes "y" (k1) = 0
;   4: "b" writes "y" (k1) = 1
;   5: "b" writes "x" (k0) = 0
;   6: "b" writes "x" (k0) = 1
; Variables:
(set-logic QF_UF)
(declare-const b1 Bool) ; before[2,0]
(declare-const b2 Bool) ; before[2,1]
(assert (or (not b1) b2))
(declare-const b3 Bool) ; before[3,0]
(declare-const b4 Bool) ; before[3,1]
(assert (or (not b3) b4))
(assert (or b1 (not b3)))
(assert (or b2 (not b4)))
(declare-const b5 Bool) ; before[4,0]
(declare-const b6 Bool) ; before[4,1]
(assert (or (not b5) b6))
(declare-const b7 Bool) ; before[5,0]
(declare-const b8 Bool) ; before[5,1]
(assert (or (not b7) b8))
(assert (or b5 (not b7)))
(assert (or b6 (not b8)))
(declare-const b9 Bool) ; before[6,0]
(declare-const b10 Bool) ; before[6,1]
(assert (or (not b9) b10))
(assert (or b7 (not b9)))
(assert (or b8 (not b10)))
(declare-const b11 Bool) ; source[2,0]
(assert (or b1 (not b11)))
(declare-const b12 Bool) ; source[6,0]
(assert (or b9 (not b12)))
(assert (or b11 b12))
(declare-const b13 Bool) ; source[4,1]
(assert (or b6 (not b13)))
(assert (or (not b5) (not b13)))
(declare-const b14 Bool) ; kept[k1,1]
(assert (or b3 (not b4) (not b14)))
(assert (or b13 b14))
(declare-const b15 Bool) ; source[4,0]
(assert (or b5 (not b15)))
(assert (or (not b14) b15))
(declare-const b16 Bool) ; settles[k0,k1,0]
(assert (or (not b3) (not b11) b16))
(declare-const b17 Bool) ; settles[k1,k0,0]
(assert (or (not b7) (not b15) b17))
(assert (or (not b16) (not b17)))
(check-sat)
