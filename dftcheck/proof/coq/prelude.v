(* Laws of the failure-time algebra, written by dftcheck. Check this file with coqc.

   Read part 1 and the statements of part 3. Coq checks the rest, so it need not be read or trusted. *)

From Coq Require Import Bool List NArith PeanoNat.
Import ListNotations.

(* 1. Definitions *)

(* Times are any total order with a least and a greatest element. The reals from 0 to infinity are one. *)
Class Times := {
  time : Type;
  leb : time -> time -> bool;
  ALWAYS : time;
  NEVER : time;
  leb_total : forall a b, leb a b = false -> leb b a = true;
  leb_trans : forall a b c, leb a b = true -> leb b c = true -> leb a c = true;
  leb_antisym : forall a b, leb a b = true -> leb b a = true -> a = b;
  always_least : forall a, leb ALWAYS a = true;
  never_greatest : forall a, leb a NEVER = true
}.

Section Operators.
  Context {times : Times}.
  Definition when (condition : bool) (a : time) := if condition then a else NEVER.

  Definition OR a b := if leb a b then a else b.
  Definition AND a b := if leb a b then b else a.
  Definition BEFORE a b := when (negb (leb b a)) a.
  Definition NOT_AFTER a b := when (leb a b) a.
  Definition TOGETHER a b := when (leb a b) (when (leb b a) a).

  Definition PAND a b := when (leb a b) b.
  Definition POR a b := NOT_AFTER a b.
  Definition CSP a b := when (negb (leb b a)) b.
  Definition HSP a b := AND a b.
  Definition FDEP a trigger := OR a trigger.
  Definition WSP a active dormant :=
    OR (OR (OR (AND a (BEFORE dormant a)) (AND active (BEFORE a active))) (TOGETHER a active)) (TOGETHER a dormant).
  Definition SHARED_SPARE a rival active dormant :=
    OR (OR (AND a (BEFORE dormant a)) (AND active (BEFORE a active))) (AND a (BEFORE rival a)).
  (* The k-th earliest. *)
  Fixpoint VOT (k : nat) (inputs : list time) {struct inputs} :=
    match k, inputs with
    | O, _ => ALWAYS
    | S _, [] => NEVER
    | S fewer, a :: others => OR (AND a (VOT fewer others)) (VOT k others)
    end.

  Definition COLD_SPARE a := a = NEVER.
  Definition NEVER_EVENTS a b := AND a b = NEVER.
  Fixpoint ALL_DISTINCT (inputs : list time) :=
    match inputs with
    | [] => True
    | a :: others => Forall (fun b => a = b -> a = NEVER) others /\ ALL_DISTINCT others
    end.
End Operators.

Declare Scope time_scope.
Infix "+" := OR : time_scope.
Infix "*" := AND : time_scope.

(* Only 0 and infinity. Conditions that some timing meets here are not vacuous. *)
Definition two_times : Times.
Proof.
  refine {| time := bool; leb := implb; ALWAYS := false; NEVER := true |};
    repeat match goal with |- forall _ : bool, _ => intros [] end; simpl; congruence.
Defined.

(* 2. A checker for proofs by unit propagation, over facts of the form a <= b *)

Inductive term :=
  | Var (index : nat) | Always | Never | Or (a b : term) | And (a b : term) | When (sign : bool) (a b x : term).
Inductive fact := Le (sign : bool) (a b : term).
Inductive condition := Equal (a b : term) | Distinct (terms : list term).
Inductive reason :=
  | Known (index : N) | Unfold (t : term) (index : nat) | Total (a b : term) | Trans (a b c : term)
  | Least (a : term) | Greatest (a : term).

Fixpoint same (s t : term) :=
  match s, t with
  | Var m, Var n => Nat.eqb m n
  | Always, Always | Never, Never => true
  | Or a b, Or c d | And a b, And c d => if same a c then same b d else false
  | When p a b x, When q c d y => if eqb p q then if same a c then if same b d then same x y else false else false else false
  | _, _ => false
  end.

Lemma same_sound : forall s t, same s t = true -> s = t.
Proof.
  induction s; destruct t; simpl; try congruence; rewrite <- ?andb_lazy_alt, ?andb_true_iff; intros; f_equal;
    intuition auto using eqb_prop; now apply Nat.eqb_eq.
Qed.

Definition among (clause : list fact) '(Le p a b) :=
  existsb (fun '(Le q c d) => if eqb p q then if same a c then same b d else false else false) clause.
Definition opposite '(Le sign a b) := Le (negb sign) a b.
Notation yes := (Le true).
Notation no := (Le false).

Definition unfolded t :=
  match t with
  | Or a b => [[yes t a]; [yes t b]; [yes a t; yes b t]]
  | And a b => [[yes a t]; [yes b t]; [yes t a; yes t b]]
  | When sign a b x => [[yes x t]; [Le (negb sign) a b; yes t x]; [Le sign a b; yes Never t]]
  | _ => []
  end.

Fixpoint apart terms :=
  match terms with
  | [] => []
  | a :: others => map (fun b => [no a b; no b a; yes Never a]) others ++ apart others
  end.

Definition given condition :=
  match condition with Equal a b => [[yes a b]; [yes b a]] | Distinct terms => apart terms end.

Definition clause_of known reason :=
  match reason with
  | Known index => nth (N.to_nat index) known [yes Never Never]
  | Unfold t index => nth index (unfolded t) [yes Never Never]
  | Total a b => [yes a b; yes b a]
  | Trans a b c => [no a b; no b c; yes a c]
  | Least a => [yes Always a]
  | Greatest a => [yes a Never]
  end.

(* Suppose that all of the clause is false. Each reason then forces one more fact, and the last is contradicted. *)
Fixpoint follows known clause reasons :=
  match reasons with
  | [] => false
  | reason :: rest =>
    let used := clause_of known reason in
    match find (fun fact => negb (among clause fact)) used with
    | None => true
    | Some fact => forallb (among (fact :: clause)) used && follows known (opposite fact :: clause) rest
    end
  end.

Fixpoint proves known (lemmas : list (list fact * list reason)) left right :=
  match lemmas with
  | [] => existsb (forallb (among [yes left right])) known && existsb (forallb (among [yes right left])) known
  | (clause, reasons) :: rest => follows known clause reasons && proves (known ++ [clause]) rest left right
  end.

Section Soundness.
  Context {times : Times} (timing : list time).

  Fixpoint value t :=
    match t with
    | Var index => nth index timing NEVER
    | Always => ALWAYS
    | Never => NEVER
    | Or a b => OR (value a) (value b)
    | And a b => AND (value a) (value b)
    | When sign a b x => when (if sign then leb (value a) (value b) else negb (leb (value a) (value b))) (value x)
    end.
  Definition is_true '(Le sign a b) := leb (value a) (value b) = sign.
  Definition holds := Exists is_true.
  Definition is_met condition :=
    match condition with Equal a b => value a = value b | Distinct terms => ALL_DISTINCT (map value terms) end.
  Fixpoint law conditions left right :=
    match conditions with [] => value left = value right | first :: rest => is_met first -> law rest left right end.

  Lemma leb_refl a : leb a a = true.
  Proof. destruct (leb a a) eqn:H; [reflexivity | now rewrite (leb_total _ _ H) in H]. Qed.
  Hint Resolve leb_refl leb_total leb_trans always_least never_greatest : core.
  Ltac open_clause := unfold holds; rewrite ?Exists_cons; simpl.
  Ltac compare a b := destruct (leb (value a) (value b)) eqn:?.

  Lemma among_sound clause fact : among clause fact = true -> is_true fact -> holds clause.
  Proof.
    destruct fact as [p a b]. simpl. rewrite existsb_exists. intros [[q c d] [Listed Same]] Truth.
    rewrite <- !andb_lazy_alt, !andb_true_iff in Same. destruct Same as [->%eqb_prop [->%same_sound ->%same_sound]].
    apply Exists_exists. now exists (Le q c d).
  Qed.

  Lemma weaken used clause : forallb (among clause) used = true -> holds used -> holds clause.
  Proof. rewrite forallb_forall. intros All [fact [Listed Truth]]%Exists_exists. eauto using among_sound. Qed.

  Lemma nth_holds clauses index : Forall holds clauses -> holds (nth index clauses [yes Never Never]).
  Proof.
    intros All. destruct (nth_in_or_default index clauses [yes Never Never]) as [Listed | ->].
    - now apply (proj1 (Forall_forall _ _) All).
    - open_clause; auto.
  Qed.

  Lemma unfolded_holds t : Forall holds (unfolded t).
  Proof.
    destruct t as [| | | a b | a b | [] a b x]; repeat apply Forall_cons; try apply Forall_nil;
      open_clause; unfold OR, AND; compare a b; simpl; auto.
  Qed.

  Lemma clause_holds known reason : Forall holds known -> holds (clause_of known reason).
  Proof.
    destruct reason as [| | a b | a b c | |]; simpl; auto using nth_holds, unfolded_holds; intros _; open_clause; auto.
    - compare a b; auto.
    - compare a b; compare b c; eauto.
  Qed.

  Lemma follows_sound known reasons :
    Forall holds known -> forall clause, follows known clause reasons = true -> holds clause.
  Proof.
    intros All. induction reasons as [| reason rest Later]; simpl; [discriminate |]. intros clause.
    pose proof (clause_holds known reason All) as Used. destruct (find _ _) as [fact |] eqn:Found.
    - intros [Here Rest%Later]%andb_true_iff. apply weaken in Here; [| exact Used].
      apply Exists_cons in Here as [Here |], Rest as [Rest |]; auto. destruct fact as [[] a b]; simpl in *; congruence.
    - intros _. apply (weaken (clause_of known reason)); [| exact Used].
      apply forallb_forall. intros fact Listed. apply negb_false_iff, (find_none _ _ Found _ Listed).
  Qed.

  Lemma known_sound known a b :
    Forall holds known -> existsb (forallb (among [yes a b])) known = true -> leb (value a) (value b) = true.
  Proof.
    rewrite Forall_forall. intros All [clause [Listed%All Within]]%existsb_exists.
    apply weaken, Exists_cons in Within as [| []%Exists_nil]; auto.
  Qed.

  Lemma proves_sound lemmas left right :
    forall known, Forall holds known -> proves known lemmas left right = true -> value left = value right.
  Proof.
    induction lemmas as [| [clause reasons] rest Later]; simpl; intros known All [First Second]%andb_true_iff.
    - apply leb_antisym; eapply known_sound; eassumption.
    - apply Later in Second; [assumption |]. apply Forall_app. eauto using follows_sound.
  Qed.

  Lemma given_holds condition : is_met condition -> Forall holds (given condition).
  Proof.
    destruct condition as [a b | terms]; simpl.
    - intros Same. repeat constructor; simpl; rewrite Same; auto.
    - induction terms as [| a others Later]; simpl; [constructor |]. intros [First Rest].
      apply Forall_app. split; [| auto]. rewrite Forall_map in *. revert First. apply Forall_impl.
      intros b Tie. open_clause. compare a b; compare b a; auto. rewrite Tie; auto using leb_antisym.
  Qed.

  Theorem sound conditions left right lemmas :
    proves (flat_map given conditions) lemmas left right = true -> law conditions left right.
  Proof.
    change (flat_map given conditions) with ([] ++ flat_map given conditions).
    generalize (Forall_nil holds). generalize (@nil (list fact)).
    induction conditions as [| first rest Later]; simpl; intros known All.
    - rewrite app_nil_r. now apply proves_sound.
    - rewrite app_assoc. intros Proved Met. apply Later in Proved; [assumption |].
      apply Forall_app. auto using given_holds.
  Qed.
End Soundness.

Ltac check := vm_compute; reflexivity.
Ltac meet := vm_compute; repeat (split || constructor); congruence.

(* 3. The laws. A prime is added to each name, so that none is a word of Coq. *)

Open Scope time_scope.
